# Writes a classification problem in LIBSVM form: each class is a unit Gaussian around its own
# centre. The centres do not depend on the seed, so two seeds give a training and a test set.
#
#   awk -f datasets/gaussian_classes.awk -v rows=20000 -v seed=1 [-v features=50] [-v classes=10]

# Park and Miller's generator is exact in doubles, so unlike rand() it is the same in every awk.
function uniform() {
  state = (state * 48271) % 2147483647
  return state / 2147483647
}

# Box and Muller's transform.
function normal(    radius) {
  radius = sqrt(-2 * log(uniform()))
  return radius * cos(6.283185307179586 * uniform())
}

BEGIN {
  if (rows == "") rows = 1000
  if (features == "") features = 50
  if (classes == "") classes = 10

  # Centres about four deviations apart: the classes overlap, whatever the number of features.
  state = 1234567
  for (label = 0; label < classes; label++)
    for (feature = 1; feature <= features; feature++)
      centre[label, feature] = 3 * normal() / sqrt(features)

  state = 1 + (seed * 1000003) % 2147483646
  for (row = 0; row < rows; row++) {
    label = int(classes * uniform())
    printf "%d", label
    for (feature = 1; feature <= features; feature++)
      printf " %d:%.3f", feature, centre[label, feature] + normal()
    printf "\n"
  }
}
