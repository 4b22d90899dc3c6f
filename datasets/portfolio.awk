# A generated motor portfolio as CSV: awk -f datasets/portfolio.awk > policies.csv
# Claims are Poisson in the years of cover, and each has a Gamma cost. A few policies never began.

# Park and Miller's generator, whose products are exact in any awk.
function uniform() {
  state = state * 16807 % 2147483647
  return state / 2147483647
}

BEGIN {
  state = 20240101
  split("city suburb rural", zones)
  print "age,zone,cover,years,claims,cost"
  for (row = 0; row < 20000; ++row) {
    age = 18 + int(62 * uniform())
    zone = 1 + int(3 * uniform())
    full = uniform() < 0.5
    years = int(150 * uniform()) / 100
    if (years > 1) years = 1
    claims = cost = 0
    left = years * 0.4 * exp(-0.02 * age - 0.3 * (zone - 1))
    while ((left += log(uniform())) > 0) {
      ++claims
      cost += 1 + int(-600 * exp(0.4 * full) * (log(uniform()) + log(uniform())))
    }
    print age "," zones[zone] "," (full ? "full" : "basic") "," years "," claims "," cost
  }
}
