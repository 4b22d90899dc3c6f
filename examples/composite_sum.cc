// Entropic risk: minimise log(mean of exp(loss_i(x))), with loss_i = (x - t_i)^2 / 2 for 1,000
// numbers t_i spread evenly over [1, 2]. The logarithm of a mean is no mean over rows, so a batch's
// gradient is biased, and csaga's is what it takes. Usage: mpirun -n 4 composite_sum
#include <unisum/unisum.h>

#include <cmath>
#include <cstdio>
#include <vector>

int main() try {
  const unisum::Cluster cluster = unisum::Cluster::Launched();
  constexpr int kRows = 1000;
  std::vector<double> mine;  // This rank's block of the rows.
  const int end = kRows * (cluster.rank() + 1) / cluster.size();
  for (int i = kRows * cluster.rank() / cluster.size(); i < end; ++i) {
    mine.push_back(1 + (i + 0.5) / kRows);
  }

  unisum::CompositeSum sum{.rows = std::ssize(mine), .inner_size = 1};
  sum.inner = [&](auto row, auto x, auto value, auto jacobian) {
    const double miss = x[0] - mine[row];
    value[0] = std::exp(miss * miss / 2);
    jacobian[0] = miss * value[0];
  };
  sum.outer = [](auto /*j*/, auto y, auto gradient) {
    gradient[0] = 1 / y[0];
    return std::log(y[0]);
  };

  const std::vector<double> start = {1};
  const double error = unisum::CheckGradient(cluster, sum, start).error;
  const unisum::Summary summary =
      unisum::Minimize(cluster, sum, start, {.method = {.name = "csaga"}});
  if (cluster.is_coordinator()) {
    std::printf("%.2f, gradient error %.0e\n", summary.model.value().weights()[0], error);
  }
} catch (const std::exception& error) {  // Every rank gets the same one.
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
