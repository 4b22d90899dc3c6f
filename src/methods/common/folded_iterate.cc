#include "methods/common/folded_iterate.h"

namespace unisum {

LazyIterate& FoldedIterate::Unfolded() {
  weights_.Unload(lazy_.u_, Companions());
  return lazy_;
}

void FoldedIterate::Draw(Oracle::SummandId summand) {
  if (lazy_.MustSettle()) {
    Unfolded().Settle();
    Fold();
  }
  Oracle& oracle = lazy_.oracle_;
  const Rows rows = oracle.TakeRows(oracle.NextBatch());
  for (const Row row : rows) problem_.Prefetch(row);
  const double time = lazy_.has_variate_ ? lazy_.time_[lazy_.now_] : 0;
  weights_.Score(rows, {lazy_.scale_, -lazy_.scale_ * time}, slopes_);
  AsVector(std::span(slopes_)).array() += lazy_.u_.tail(1)[0];
  problem_.sweep().MapOnly(slopes_.data(), [&] { oracle.summand(summand)(rows, {}, {}, {}); });
}

// For each unit of the batch's sum, u moves by -span / b from this tick on, and a running variate
// grows by 1 / n after it. The shares undo what those changes would have done since tick 0.
void FoldedIterate::Advance(double step, double average_weight) {
  const bool settles = lazy_.MustSettleFor(step);
  const double span = (settles ? Unfolded() : lazy_).Tick(step, average_weight);
  if (settles) Fold();
  const double move = -span / static_cast<double>(slopes_.size());
  const double feedback = lazy_.Feedback();
  weights_.Add(slopes_, {move + feedback * lazy_.time_[lazy_.now_],
                         lazy_.averages_ ? -move * lazy_.mass_[lazy_.now_ - 1] : feedback});

  if (problem_.has_intercept()) lazy_.batch_sum_.tail(1)[0] = AsVector(std::span(slopes_)).sum();
  lazy_.Move({}, span, step, average_weight);
}

void FoldedIterate::Serialize(State& state) {
  Unfolded().Serialize(state);
  if (!state.loading()) return;
  if (lazy_.ticks_seen_.any()) lazy_.Settle();
  Fold();
}

}  // namespace unisum
