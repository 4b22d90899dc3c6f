#include "methods/adam/adam_steps.h"

#include <algorithm>
#include <cmath>

#include "kernels/adam_update.h"

namespace unisum {
namespace {

constexpr double kMeanMemory = 0.9;
constexpr double kSquareMemory = 0.999;

}  // namespace

AdamSteps::AdamSteps(const Context& context)
    : context_(context),
      rest_(context.regulariser.NonsmoothPart()),
      one_pass_(context.problem.traits().costly_gradient && rest_.smooth()) {}

void AdamSteps::Start(Vector units, double floor) {
  units_ = std::move(units);
  floor_ = floor;
  mean_ = mean_square_ = context_.space.Zero();
  if (!one_pass_) curvatures_ = context_.space.Zero();
}

void AdamSteps::Take(std::int64_t k, double step, Vector& gradient, Vector& point) {
  if (one_pass_) return TakeInOnePass(k, step, gradient, point);
  context_.regulariser.AddSmoothGradient(point, gradient);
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
  const Space& space = context_.space;
  space.InPieces(space.size(), [&](Eigen::Index first, Eigen::Index count) {
    const Eigen::Index border = std::clamp(space.penalised(), first, first + count);
    update(first, border, context_.regulariser.weight_penalty().curvature);
    update(border, first + count, 0);
  });
}

}  // namespace unisum
