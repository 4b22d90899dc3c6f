// The geometric median: the point with the least mean distance to 1,000 others, here on a circle
// around (3, -2). Usage: mpirun -n 4 finite_sum [METHOD [CHECKPOINT]]
#include <unisum/mpi.h>
#include <unisum/unisum.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <vector>

namespace {

void FindMedian(const unisum::Cluster& cluster, const char* method, const char* checkpoint) {
  constexpr int kPoints = 1000;
  std::vector<std::array<double, 2>> mine;  // This rank's block of the rows.
  const int end = kPoints * (cluster.rank() + 1) / cluster.size();
  for (int i = kPoints * cluster.rank() / cluster.size(); i < end; ++i) {
    const double angle = 2 * std::numbers::pi * i / kPoints;
    mine.push_back({3 + std::cos(angle), -2 + std::sin(angle)});
  }

  unisum::FiniteSum sum{.rows = std::ssize(mine), .properties = {.convex = true, .lower_bound = 0}};
  sum.add_gradient = [&](auto rows, auto x, auto gradient) {
    double total = 0;
    for (const auto row : rows) {
      // The third side rounds off the kink at the point itself.
      const double distance = std::hypot(x[0] - mine[row][0], x[1] - mine[row][1], 0.1);
      for (const int j : {0, 1}) gradient[j] += (x[j] - mine[row][j]) / distance;
      total += distance;
    }
    return total;
  };

  const std::vector<double> start = {0, 0};
  const double error = unisum::CheckGradient(cluster, sum, start).error;
  unisum::TrainOptions options{.method = {.name = method}};
  options.saving = {.checkpoint = checkpoint, .resume = *checkpoint != '\0'};
  const std::vector<double> x =
      unisum::Minimize(cluster, sum, start, options).model.value().weights();
  if (cluster.is_coordinator()) std::printf("%.2f %.2f, gradient error %.0e\n", x[0], x[1], error);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int code = 0;
  try {
    const unisum::Cluster cluster = unisum::ClusterOf(MPI_COMM_WORLD);
    FindMedian(cluster, argc > 1 ? argv[1] : "auto", argc > 2 ? argv[2] : "");
  } catch (const std::exception& error) {  // Every rank gets the same one.
    std::fprintf(stderr, "%s\n", error.what());
    code = 1;
  }
  MPI_Finalize();
  return code;
}
