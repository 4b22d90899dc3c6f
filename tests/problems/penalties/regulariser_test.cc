#include "problems/penalties/regulariser.h"

#include <gtest/gtest.h>

#include <random>

#include "helpers/synthetic.h"

namespace unisum {
namespace {

constexpr int kWeights = 9;

// The constraint, l2 and l1.
class EveryRegulariser : public testing::TestWithParam<std::tuple<const char*, double, double>> {
 protected:
  Vector Random(double spread) {
    return Vector::NullaryExpr(
        kWeights + 1, [&] { return std::normal_distribution<double>(0, spread)(generator_); });
  }

  // No feasible point, near or far, may do better than `best`.
  void ExpectFeasibleMinimum(const Vector& best, const std::function<double(const Vector&)>& cost) {
    Vector projected = best;
    regulariser_.Project(projected);
    ASSERT_LE((projected - best).norm(), 1e-12);
    ASSERT_LE(Violation(std::get<0>(GetParam()), Span(best).first(kWeights)), 1e-12);
    for (int trial = 0; trial < 60; ++trial) {
      Vector rival = best + Random(std::pow(0.1, trial % 5));
      regulariser_.Project(rival);
      ASSERT_GE(cost(rival), cost(best) - 1e-11);
    }
  }

  Space space_{{kWeights + 1, 1, kWeights}};
  Regulariser regulariser_{space_, std::get<1>(GetParam()), std::get<2>(GetParam()),
                           std::get<0>(GetParam())};
  std::mt19937_64 generator_{5};
};

TEST_P(EveryRegulariser, ProxIsFeasibleAndOptimal) {
  for (int trial = 0; trial < 40; ++trial) {
    const Vector point = Random(0.5);
    const Vector gradient = Random(1);
    Vector curvatures = Random(2).array().exp();
    Vector next(point.size());
    const auto cost = [&](const Vector& u) {
      return gradient.dot(u) + regulariser_.Value(u) + curvatures.dot((u - point).cwiseAbs2()) / 2;
    };
    regulariser_.Prox(point, gradient, curvatures, next);
    ExpectFeasibleMinimum(next, cost);
    curvatures.setConstant(curvatures[0]);
    regulariser_.Prox(point, gradient, curvatures[0], next);
    ExpectFeasibleMinimum(next, cost);
  }
}

TEST_P(EveryRegulariser, LinearFloorIsAttainedAndNeverUndercut) {
  if (!regulariser_.bounds_the_gap()) {
    EXPECT_EQ(std::get<2>(GetParam()) + std::get<1>(GetParam()), 0);
    return;
  }
  for (int trial = 0; trial < 40; ++trial) {
    Vector gradient = Random(1);
    gradient[kWeights] = 0;
    Vector best = space_.Zero();
    const Regulariser::Floor floor = regulariser_.LinearFloor(gradient, best);
    EXPECT_GT(floor.scale, 0);
    gradient *= floor.scale;
    regulariser_.Prox(space_.Zero(), gradient, 0.0, best);
    const auto cost = [&](const Vector& u) { return gradient.dot(u) + regulariser_.Value(u); };
    EXPECT_NEAR(cost(best), floor.value, 1e-11);
    ExpectFeasibleMinimum(best, cost);
  }
}

INSTANTIATE_TEST_SUITE_P(With, EveryRegulariser,
                         testing::Combine(testing::Values("", "l2-ball:0.7", "l1-ball:0.7",
                                                          "l1-ball:9", "box:-0.2:0.5", "box:0.1:2",
                                                          "simplex", "nonnegative"),
                                          testing::Values(0, 0.3), testing::Values(0, 0.4)));

}  // namespace
}  // namespace unisum
