#include "methods/adam/adam_steps.h"

#include <algorithm>
#include <cmath>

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
  one_pass_ ? TakeInOnePass(Rule(k, step), gradient, point)
            : TakeProximal(k, step, gradient, point);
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
void AdamSteps::TakeInOnePass(const AdamRule& rule, const Vector& gradient, Vector& point) {
  regulariser_.space().InPieces(point.size(), [&](Eigen::Index first, Eigen::Index count) {
    Update(rule, {first, first + count}, gradient, point);
  });
}

AdamRule AdamSteps::Rule(std::int64_t k, double step) const {
  const double correction = std::sqrt(1 - std::pow(kSquareMemory, k));
  return {.mean_share = 1 - kMeanMemory,
          .square_share = 1 - kSquareMemory,
          .step = step * correction / (1 - std::pow(kMeanMemory, k)),
          .floor = floor_ * correction,
          .l2 = regulariser_.weight_penalty().curvature};
}

void AdamSteps::Update(AdamRule rule, Range range, const Vector& gradient, Vector& point) {
  const auto update = [&](std::int64_t j, std::int64_t end) {
    if (j < end)
      AdamUpdate(rule, end - j, &gradient[j], UnitsFrom(j), &mean_[j], &mean_square_[j], &point[j]);
  };
  const auto border =
      std::clamp<std::int64_t>(regulariser_.space().penalised(), range.begin, range.end);
  update(range.begin, border);
  rule.l2 = 0;
  update(border, range.end);
}

void AdamSteps::Coast(std::span<const AveragedAdamRule> steps, Range range, Vector& point,
                      Vector& average) {
  const std::int64_t j = range.begin;
  AdamCoast(steps, range.size(), UnitsFrom(j), &mean_[j], &mean_square_[j], &point[j],
            average.size() > 0 ? &average[j] : nullptr);
}

}  // namespace unisum
