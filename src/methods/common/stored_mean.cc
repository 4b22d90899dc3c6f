#include "methods/common/stored_mean.h"

#include <algorithm>

namespace unisum {

StoredMean::StoredMean(Coordinator& coordinator, Level& level, std::int64_t batch_size,
                       std::uint64_t seed, Purpose purpose)
    : coordinator_(coordinator),
      level_(level),
      draws_(batch_size),
      seed_(seed),
      purpose_(purpose),
      memos_(level.sizes().own_rows() * level.sizes().memo),
      fresh_(level.sizes().memo),
      table_(coordinator, level.sizes().deal, level.sizes().rows, level.sizes().memo, memos_) {}

void StoredMean::Fill(In at) {
  mean_.resize(level_.sizes().term());
  ask_(kFill, at, Span(mean_));
  estimate_ = mean_ /= static_cast<double>(level_.sizes().rows);
}

// A row drawn twice counts twice in the estimate but once in the mean, which would otherwise leave
// the table for good.
const Vector& StoredMean::Estimate(In at, std::int64_t step) {
  const Level::Sizes& sizes = level_.sizes();
  if (sizes.rows == 1 &&
      sizes.own_rows() == 1) {  // The coordinator's own, which needs no message and no table.
    level_.Remember(0, at, fresh_.data());
    level_.Add(0, fresh_.data(), 1, Span(estimate_.setZero()));
    return estimate_;
  }
  const Eigen::Index size = sizes.affine ? sizes.outputs : sizes.term();
  sums_.resize(2 * size);
  ask_(step, at, Span(sums_));
  estimate_.head(size) =
      mean_.head(size) + (sums_.head(size) + sums_.tail(size)) / static_cast<double>(rows_a_step());
  mean_.head(size) += sums_.head(size) / static_cast<double>(sizes.rows);
  return estimate_;
}

void StoredMean::Serialize(State& state) {
  state("mean", mean_)("memos", table_);
  if (state.loading()) estimate_ = mean_;
}

Totals StoredMean::Answer(const std::int64_t& step, In at, Out sums) {
  coordinator_.Guard([&] {
    if (step != kFill) {
      Draw(step);
      return Replace(at, sums.first(sums.size() / 2), sums.last(sums.size() / 2));
    }
    for (Row row = 0; row < level_.sizes().own_rows(); ++row) {
      level_.Remember(row, at, Memo(row));
      level_.Add(row, Memo(row), 1, sums);
    }
  });
  return {};
}

// This rank's rows, in order.
void StoredMean::Draw(std::int64_t step) {
  const Level::Sizes& sizes = level_.sizes();
  const Draws draws(seed_, purpose_, step);
  drawn_.clear();
  drawn_.reserve(rows_a_step());
  for (std::int64_t slot = 0; slot < rows_a_step(); ++slot) {
    const std::int64_t row = draws_ > 0 ? draws.Below(sizes.rows, slot) : slot;
    if (sizes.deal.Owns(row)) drawn_.push_back(static_cast<Row>(sizes.deal.Place(row)));
  }
  std::ranges::sort(drawn_);
}

void StoredMean::Replace(In at, Out once, Out again) {
  for (auto next = drawn_.begin(); next != drawn_.end();) {
    const Row row = *next;
    const auto first = std::exchange(
        next, std::find_if(next, drawn_.end(), [&](Row other) { return other != row; }));
    const auto add_change = [&](double times, Out sum) {
      level_.Add(row, fresh_.data(), times, sum);
      level_.Add(row, Memo(row), -times, sum);
    };
    level_.Remember(row, at, fresh_.data());
    add_change(1, once);
    if (next - first > 1) add_change(static_cast<double>(next - first - 1), again);
    std::ranges::copy(fresh_, Memo(row));
  }
}

}  // namespace unisum
