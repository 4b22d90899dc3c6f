#include "methods/adam/adam_steps.h"

#include <algorithm>
#include <cmath>

#include "kernels/adam_update.h"

namespace unisum {
namespace {

constexpr double kMeanMemory = 0.9;
constexpr double kSquareMemory = 0.999;

}  // namespace

AdamSteps::AdamSteps(Problem& problem, const Regulariser& regulariser, Basis basis,
                     std::int64_t first_owned)
    : regulariser_(regulariser),
      rest_(regulariser_.NonsmoothPart()),
      one_pass_(problem.traits().costly_gradient && rest_.smooth()) {
  if (basis == Basis::kGiven) return;
  standard_.emplace(*problem.network(), regulariser.space(), first_owned);
  floor_ *= std::min(1.0, std::pow(standard_->scale_of_scores(), 2));
}

void AdamSteps::Start() {
  if (standard_) units_ = standard_->Units();
  mean_ = mean_square_ = regulariser_.space().Zero();
  if (!one_pass_) curvatures_ = regulariser_.space().Zero();
}

void AdamSteps::CentreGradient(Vector& gradient) {
  if (standard_) standard_->CentreGradient(gradient);
}

void AdamSteps::ShiftBiases(double sign, Vector& point) {
  if (standard_) standard_->ShiftBiases(sign, point);
}

void AdamSteps::Take(std::int64_t k, double step, Vector& gradient, Vector& point) {
  ShiftBiases(+1, point);
  one_pass_ ? TakeInOnePass(k, step, gradient, point) : TakeProximal(k, step, gradient, point);
  ShiftBiases(-1, point);
}

void AdamSteps::TakeProximal(std::int64_t k, double step, Vector& gradient, Vector& point) {
  regulariser_.AddSmoothGradient(point, gradient);
  mean_ += (1 - kMeanMemory) * (gradient - mean_);
  mean_square_ += (1 - kSquareMemory) * (gradient.cwiseAbs2() - mean_square_);
  gradient = mean_ / (1 - std::pow(kMeanMemory, k));
  const auto root = (mean_square_ / (1 - std::pow(kSquareMemory, k))).array().sqrt();
  if (units_.size() == 0) {
    curvatures_ = (root + floor_) / step;
  } else {
    curvatures_ = (units_.array() * root + floor_) / (step * units_.array().square());
  }
  rest_.Prox(point, gradient, curvatures_, point);
}

// On a network the passes above would take longer than the gradient.
void AdamSteps::TakeInOnePass(std::int64_t k, double step, const Vector& gradient, Vector& point) {
  const double correction = std::sqrt(1 - std::pow(kSquareMemory, k));
  const auto update = [&](Eigen::Index first, Eigen::Index end, double curvature) {
    if (first >= end) return;
    const AdamRule rule{.mean_share = 1 - kMeanMemory,
                        .square_share = 1 - kSquareMemory,
                        .step = step * correction / (1 - std::pow(kMeanMemory, k)),
                        .floor = floor_ * correction,
                        .l2 = curvature};
    AdamUpdate(rule, end - first, &gradient[first], units_.size() > 0 ? &units_[first] : nullptr,
               &mean_[first], &mean_square_[first], &point[first]);
  };
  const Space& space = regulariser_.space();
  space.InPieces(space.size(), [&](Eigen::Index first, Eigen::Index count) {
    const Eigen::Index border = std::clamp(space.penalised(), first, first + count);
    update(first, border, regulariser_.weight_penalty().curvature);
    update(border, first + count, 0);
  });
}

}  // namespace unisum
