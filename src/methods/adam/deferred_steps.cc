#include "methods/adam/deferred_steps.h"

#include <algorithm>

namespace unisum {
namespace {

// Enough to make up for fetching a key, and few enough that a run can stop soon.
constexpr std::size_t kMostDeferred = 64;

}  // namespace

DeferredSteps::DeferredSteps(NetworkProblem& network, const Regulariser& regulariser,
                             AdamSteps::Basis basis, bool averages)
    : adam_(network, regulariser, basis), first_(network.layers().front()), averages_(averages) {}

void DeferredSteps::Start(Vector point) {
  point_ = std::move(point);
  if (averages_) adam_.regulariser().space().Assign(mean_, point_);
  adam_.Start();
  history_.clear();
  taken_.assign(first_.inputs, 0);
}

void DeferredSteps::CatchUp(Keys keys) {
  ForEachKey(std::ssize(keys), [&](std::int64_t i) { Coast(keys[i]); });
}

void DeferredSteps::CatchUp() {
  if (history_.empty()) return;
  ForEachKey(first_.inputs, [&](std::int64_t key) { Coast(key); });
  history_.clear();
  std::ranges::fill(taken_, 0);
}

void DeferredSteps::Take(std::int64_t k, double step, double share, Keys keys, Vector& gradient) {
  const AdamRule rule = adam_.Rule(k, step);
  adam_.CentreGradient(gradient);
  adam_.ShiftBiases(+1, point_);
  ForEachKey(std::ssize(keys), [&](std::int64_t i) {
    Coast(keys[i]);
    adam_.Update(rule, WeightsOf(keys[i]), gradient, point_);
    Finish(WeightsOf(keys[i]), share, gradient);
    ++taken_[keys[i]];
  });
  const Range later{first_.weights(), point_.size()};
  adam_.Update(rule, later, gradient, point_);
  adam_.ShiftBiases(-1, point_);
  Finish(later, share, gradient);

  history_.push_back({rule, share});
  if (history_.size() == kMostDeferred) CatchUp();
}

void DeferredSteps::ForEachKey(std::int64_t count, FunctionRef<void(std::int64_t)> visit) const {
  const int parts = ThreadsForItems(count * first_.outputs, adam_.regulariser().space().threads());
  InParallel(parts, [&](int part) {
    const Range own = Part(count, part, parts);
    for (std::int64_t i = own.begin; i < own.end; ++i) visit(i);
  });
}

void DeferredSteps::Coast(Column key) {
  const auto owed = std::span(history_).subspan(taken_[key]);
  if (!owed.empty()) adam_.Coast(owed, WeightsOf(key), point_, mean_);
  taken_[key] = history_.size();
}

void DeferredSteps::Finish(Range range, double share, Vector& gradient) {
  const auto part = [&](Vector& vector) { return vector.segment(range.begin, range.size()); };
  if (averages_) part(mean_) += share * (part(point_) - part(mean_));
  part(gradient).setZero();
}

}  // namespace unisum
