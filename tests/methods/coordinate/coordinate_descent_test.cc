#include "methods/coordinate/coordinate_descent.h"

#include <gtest/gtest.h>

#include <random>

namespace unisum {
namespace {

constexpr Eigen::Index kOutputs = 2;
constexpr Eigen::Index kHeavy = 30;
constexpr Eigen::Index kWidth = 41;
constexpr Eigen::Index kSize = kOutputs * kWidth;

// A metric with highly correlated blocks, and the same as a plain matrix.
class Coordinates : public testing::Test {
 protected:
  Coordinates() : storage_(Vector::Zero(kOutputs * UpperView::Storage(kHeavy + 1))) {
    std::vector<UpperView> blocks;
    for (Eigen::Index k = 0; k < kOutputs; ++k) {
      const UpperView block =
          blocks.emplace_back(UpperView{&storage_[k * UpperView::Storage(kHeavy + 1)], kHeavy + 1});
      for (Eigen::Index i = 0; i < kHeavy; ++i) {
        for (Eigen::Index j = 0; j < kHeavy; ++j)
          plain_(k * kWidth + i, k * kWidth + j) = block.row(i)[j] =
              std::pow(0.999, std::abs(i - j));
      }
    }
    metric_.emplace(blocks, plain_.diagonal());
  }

  Vector Normals() {
    return Vector::NullaryExpr(kSize,
                               [&] { return std::normal_distribution<double>()(generator_); });
  }

  // From the secants of a Hessian that is the first guess plus a matrix of rank 1.
  void Learn(int pairs) {
    const Vector spike = Normals();
    const Eigen::MatrixXd hessian = plain_ + spike * spike.transpose();
    std::vector<Vector> moves;
    double scale = 0;
    for (int i = 0; i < pairs; ++i) {
      const Vector move = moves.emplace_back(Normals());
      metric_->Learn(move, hessian * move);
      scale = std::max(scale, move.dot(hessian * move) / move.dot(plain_ * move));
    }
    plain_ *= scale;
    for (const Vector& move : moves) {
      const Vector change = hessian * move;
      const Vector image = plain_ * move;
      plain_ += change * change.transpose() / move.dot(change) -
                image * image.transpose() / move.dot(image);
    }
  }

  std::mt19937_64 generator_{5};
  Vector storage_;
  Eigen::MatrixXd plain_ = Eigen::MatrixXd::Identity(kSize, kSize);
  std::optional<SecantMetric> metric_;
};

TEST_F(Coordinates, TheMetricIsThatOfPlainBfgsUpdates) {
  Learn(5);
  EXPECT_LT((metric_->diagonal() - plain_.diagonal()).norm(), 1e-11);
  Vector move = Normals();
  SecantMetric::Product product(*metric_);
  product.Add(move);
  for (const Eigen::Index j : {3, 35, 50, 81}) {
    product.Add(j, 0.7);
    move[j] += 0.7;
  }
  for (Eigen::Index j = 0; j < kSize; ++j) EXPECT_NEAR(product[j], plain_.row(j).dot(move), 1e-10);
}

// Each call leaves a small share of the error, however slow plain sweeps would be.
TEST_F(Coordinates, AFewCallsMeetTheConditionsOfTheOptimum) {
  Learn(3);
  for (const Interval bounds : {Interval{}, Interval{0, 0.8}}) {
    const WeightPenalty penalty{.kink = 0.02, .curvature = 1e-4, .bounds = bounds};
    const Regulariser regulariser(Space({kWidth, kSize / kWidth, kWidth - 1}), penalty.curvature,
                                  penalty.kink, bounds.low == 0 ? "box:0:0.8" : "");
    const Vector first_gradient = plain_ * Normals();
    Vector point = Vector::Zero(kSize);
    for (int call = 0; call < 25; ++call)
      point =
          MinimiseByCoordinates(*metric_, regulariser, point, first_gradient + plain_ * point, 1e7);
    const Vector gradient = first_gradient + plain_ * point;
    for (Eigen::Index j = 0; j < kSize; ++j) {
      const double stepped = point[j] - gradient[j];
      const double next =
          (j + 1) % kWidth == 0
              ? stepped
              : bounds.Nearest(Shrink(stepped, penalty.kink) / (1 + penalty.curvature));
      EXPECT_NEAR(next, point[j], 1e-9) << j;
    }
    EXPECT_GT((point.array() == 0).count(), kSize / 10);
  }
}

}  // namespace
}  // namespace unisum
