#include "methods/coordinate/active_set.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

namespace unisum {
namespace {

// Correlated columns, more of them than rows, with a copy, a sum of two others and one of zeros.
Eigen::MatrixXd AwkwardColumns(std::mt19937_64& generator) {
  std::normal_distribution<double> normal;
  Eigen::MatrixXd columns =
      Eigen::MatrixXd::NullaryExpr(120, 160, [&] { return normal(generator); });
  for (Eigen::Index j = 1; j < columns.cols(); ++j)
    columns.col(j) = 0.9 * columns.col(j - 1) + 0.4 * columns.col(j);
  columns.col(3) = columns.col(50);
  columns.col(4) = columns.col(60) + columns.col(70);
  columns.col(5).setZero();
  return columns;
}

TEST(ActiveSet, MeetsTheConditionsOfTheOptimumAtEveryPenalty) {
  const std::vector<std::vector<WeightPenalty>> paths = {
      {{.kink = 1e3}, {.kink = 30}, {.kink = 10}, {.kink = 0.01}, {.kink = 3}, {.kink = 1e3}},
      {{.kink = 3, .curvature = 10}, {.kink = 3, .curvature = 0.1}, {.kink = 1, .curvature = 0.1}},
      {{.curvature = 10}, {.curvature = 0.01}}};
  std::mt19937_64 generator(1);
  for (const std::vector<WeightPenalty>& path : paths) {
    const Eigen::MatrixXd columns = AwkwardColumns(generator);
    const Vector pull = columns.transpose() * Vector::LinSpaced(120, 0, 50).array().sin().matrix();
    Eigen::MatrixXd hessian = columns.transpose() * columns;
    hessian.diagonal().array() += 1e-10;
    std::vector<Eigen::Index> all(hessian.cols());
    std::iota(all.begin(), all.end(), 0);
    ActiveSet solver(200);
    solver.SetColumns(all, hessian);

    Vector weights = Vector::Zero(hessian.cols());
    for (const WeightPenalty& penalty : path) {
      solver.Minimise(penalty, 1e-9, weights, hessian * weights - pull);
      const Vector slopes = hessian * weights - pull + penalty.curvature * weights;
      for (const Eigen::Index j : all) {
        const double miss = weights[j] == 0 ? Shrink(slopes[j], penalty.kink)
                                            : slopes[j] + std::copysign(penalty.kink, weights[j]);
        ASSERT_NEAR(miss, 0, 1e-8) << j << " at " << penalty.kink << ", " << penalty.curvature;
      }
    }
  }
}

}  // namespace
}  // namespace unisum
