#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <cmath>

#include "methods/aprox/geometry.h"
#include "methods/common/accelerated_descent.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// D(u, x) = (u - x)' M (u - x) / 2 on each output's weights, for the caller's matrix M.
class Mahalanobis final : public Geometry {
 public:
  explicit Mahalanobis(const Context& context)
      : Geometry(context), keys_(context.space.shape().penalised_keys) {}

  double DefaultStep(const Scale& scale) const override {
    return Geometry::DefaultStep(scale) * std::min(spectrum_.eigenvalues()[0], 1.0);
  }

  void Start(const Vector& point) override {
    const std::vector<double>& entries = context_.options.method.mahalanobis;
    if (std::ssize(entries) != keys_ * keys_) {
      throw InputError(fmt::format("the Mahalanobis matrix has {} entries; {} features need {}",
                                   entries.size(), keys_, keys_ * keys_));
    }
    std::vector<Eigen::Index> key_at(keys_);
    space_.ForEachKey([&](Eigen::Index key, Eigen::Index place) { key_at[place] = key; });
    matrix_ = Eigen::Map<const Eigen::MatrixXd>(entries.data(), keys_, keys_)(key_at, key_at);
    const bool symmetric = matrix_.allFinite() && matrix_.isApprox(matrix_.transpose());
    Refuse(!symmetric || !(spectrum_.compute(matrix_).eigenvalues()[0] > 0),
           "the Mahalanobis matrix must be symmetric and positive definite");
    move_ = product_ = point;
  }

  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    regulariser_.smooth() ? SolveOutright(batch, slope, step, next)
                          : Iterate(batch, slope, step, next);
    StepFreely(batch, slope, step, next);
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    move_ = point - batch.point();
    ByOutput(product_) = ByOutput(move_).lazyProduct(matrix_);
    return space_.Weights(move_).dot(space_.Weights(product_)) / 2 + FreeDivergence(batch, point);
  }

 private:
  // The weights, with one row for each output.
  Eigen::Map<Eigen::MatrixXd> ByOutput(Vector& vector) const {
    return {vector.data(), space_.shape().key_size, keys_};
  }

  // (M / step + l2) (x - u) = slope + l2 x, in the eigenvectors of M.
  void SolveOutright(const Minibatch& batch, ConstSlice slope, double step, Slice next) {
    regulariser_.AddSmoothGradient(batch.point(), move_ = slope);
    ByOutput(product_) = ByOutput(move_).lazyProduct(spectrum_.eigenvectors());
    ByOutput(product_).array().rowwise() /= spectrum_.eigenvalues().array().transpose() / step +
                                            regulariser_.weight_penalty().curvature;
    ByOutput(move_) = ByOutput(product_).lazyProduct(spectrum_.eigenvectors().transpose());
    next = batch.point() - move_;
  }

  // Accelerated proximal steps gain a factor of about 1 - 1 / sqrt(condition) each.
  void Iterate(const Minibatch& batch, ConstSlice slope, double step, Slice& next) {
    constexpr double kForcing = 1e-14;  // Down to rounding.
    const double largest = spectrum_.eigenvalues()[keys_ - 1];
    const auto rounds =
        static_cast<int>(std::min(200 * std::sqrt(largest / spectrum_.eigenvalues()[0]), 1e9));
    const auto multiply = [&](const Vector& move, Vector& product) {
      (product = move_ = move).setZero();
      ByOutput(product) = ByOutput(move_).lazyProduct(matrix_) / step;
    };
    point_ = batch.point();
    (product_ = slope).tail(space_.free()).setZero();
    metric_.diagonal.setConstant(point_.size(), largest / step);
    next = descent_.MinimiseQuadratic(regulariser_, point_, product_, metric_, multiply,
                                      {kForcing, rounds, context_.deadline, rounds});
  }

  Eigen::Index keys_;
  Eigen::MatrixXd matrix_;
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum_;
  Vector move_;
  Vector product_;
  Vector point_;
  AcceleratedDescent descent_;
  AcceleratedDescent::Metric metric_;
};

}  // namespace

std::unique_ptr<Geometry> MakeMahalanobis(const Context& context) {
  return std::make_unique<Mahalanobis>(context);
}

}  // namespace unisum
