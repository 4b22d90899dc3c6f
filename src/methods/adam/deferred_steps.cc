#include "methods/adam/deferred_steps.h"

#include <algorithm>

#include "kernels/no_denormals.h"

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

void DeferredSteps::InParts(std::int64_t keys, FunctionRef<void(Range)> visit) const {
  const int parts = ThreadsForItems(keys * first_.outputs, adam_.regulariser().space().threads());
  InParallel(parts, [&](int part) {
    [[maybe_unused]] const NoDenormals no_denormals;
    visit(Part(keys, part, parts));
  });
}

void DeferredSteps::ForEachKey(Keys keys, const auto& visit) {
  InParts(std::ssize(keys), [&](Range part) {
    for (std::int64_t i = part.begin; i < part.end; ++i) {
      const Column soon = keys[std::min(i + kKeysAhead, part.end - 1)];
      __builtin_prefetch(&taken_[soon]);
      Fetch(Span(point_), WeightsOf(soon));
      Fetch(Span(mean_), WeightsOf(soon));
      adam_.FetchState(WeightsOf(soon));
      visit(keys[i]);
    }
  });
}

void DeferredSteps::CatchUp(Keys keys) {
  ForEachKey(keys, [&](Column key) { Coast(key); });
}

void DeferredSteps::CatchUp() {
  if (history_.empty()) return;
  InParts(first_.inputs, [&](Range part) {
    for (Column key = part.begin; key < part.end; ++key) Coast(key);
  });
  history_.clear();
  std::ranges::fill(taken_, 0);
}

void DeferredSteps::Take(std::int64_t k, double step, double share, Keys keys, Vector& gradient) {
  const AdamRule rule = adam_.Rule(k, step);
  adam_.CentreGradient(gradient);
  adam_.ShiftBiases(+1, point_);
  ForEachKey(keys, [&](Column key) {
    Coast(key);
    adam_.Update(rule, WeightsOf(key), gradient, point_);
    Finish(WeightsOf(key), share, gradient);
    ++taken_[key];
  });
  const Range later{first_.weights(), point_.size()};
  adam_.Update(rule, later, gradient, point_);
  adam_.ShiftBiases(-1, point_);
  Finish(later, share, gradient);

  history_.push_back({rule, share});
  if (history_.size() == kMostDeferred) CatchUp();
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
