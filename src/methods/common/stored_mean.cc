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
  ask_fill_({}, at, Span(mean_));
  estimate_ = mean_ /= static_cast<double>(level_.sizes().rows);
}

// A row drawn twice counts twice in the estimate but once in the mean, which would otherwise leave
// the table for good.
const Vector& StoredMean::Estimate(In at, std::int64_t step) {
  const Level::Sizes& sizes = level_.sizes();
  // The coordinator's own row needs no message and no table.
  if (sizes.rows == 1 && sizes.own_rows() == 1) {
    level_.Remember(0, at, fresh_.data());
    level_.Add(0, fresh_.data(), 1, Span(estimate_.setZero()));
    return estimate_;
  }
  const Eigen::Index size = sizes.affine ? sizes.outputs : sizes.term();
  sums_.resize(2 * size);
  ask_estimate_(step, at, Span(sums_));
  estimate_.head(size) =
      mean_.head(size) + (sums_.head(size) + sums_.tail(size)) / static_cast<double>(rows_a_step());
  mean_.head(size) += sums_.head(size) / static_cast<double>(sizes.rows);
  return estimate_;
}

void StoredMean::Noise(In at, std::int64_t round, Vector& noise) {
  noise.resize(level_.sizes().outputs);
  ask_noise_(round, at, Span(noise));
  noise /= static_cast<double>(level_.sizes().rows);
}

void StoredMean::Serialize(State& state) {
  state("mean", mean_)("memos", table_);
  if (state.loading()) estimate_ = mean_;
}

// In a sweep of its own, so that the threads' copies of the Jacobian are not kept.
void StoredMean::AnswerFill(In at, Out sum) {
  const auto store = [&](Row row, double* /*memo*/, Out own_sum) {
    level_.Remember(row, at, Memo(row));
    level_.Add(row, Memo(row), 1, own_sum);
  };
  coordinator_.Guard([&] { LevelSweep(level_).OverAllRows(sum, store); });
}

void StoredMean::AnswerEstimate(const std::int64_t& step, In at, Out sums) {
  const auto replace = [&](const LevelSweep::Share& share) {
    Draw(step, share);
    Replace(at, share);
  };
  const std::int64_t own_draws = rows_a_step() / level_.sizes().deal.holders();
  coordinator_.Guard([&] { sweep_.Run(own_draws, sums, replace); });
}

void StoredMean::AnswerNoise(const std::int64_t& round, In at, Out sum) {
  const QuickDraws signs(Draws(seed_, Purpose::kPowerStart, round), 0);
  const auto add = [&](Row row, double* fresh, Out own_sum) {
    level_.Remember(row, at, fresh);
    AddChange(row, fresh, std::copysign(1.0, signs.Signed(level_.sizes().deal.Number(row))),
              own_sum);
  };
  coordinator_.Guard([&] { sweep_.OverAllRows(sum, add); });
}

// Lists the batch's rows that fall in the share, in order. No two threads then store the same row.
void StoredMean::Draw(std::int64_t step, const LevelSweep::Share& share) const {
  const Level::Sizes& sizes = level_.sizes();
  const Draws draws(seed_, purpose_, step);
  share.rows.clear();
  share.rows.reserve(rows_a_step());
  for (std::int64_t slot = 0; slot < rows_a_step(); ++slot) {
    const std::int64_t row = draws_ > 0 ? draws.Below(sizes.rows, slot) : slot;
    if (!sizes.deal.Owns(row)) continue;
    const std::int64_t place = sizes.deal.Place(row);
    if (share.places.begin <= place && place < share.places.end)
      share.rows.push_back(static_cast<Row>(place));
  }
  std::ranges::sort(share.rows);
}

// The first half of the sum takes each row's change once, and the second half its repeats.
void StoredMean::Replace(In at, const LevelSweep::Share& share) {
  const Out once = share.sum.first(share.sum.size() / 2);
  const Out again = share.sum.last(once.size());
  const std::vector<Row>& drawn = share.rows;
  for (auto next = drawn.begin(); next != drawn.end();) {
    const Row row = *next;
    const auto first = std::exchange(
        next, std::find_if(next, drawn.end(), [&](Row other) { return other != row; }));
    level_.Remember(row, at, share.memo);
    AddChange(row, share.memo, 1, once);
    if (next - first > 1) AddChange(row, share.memo, static_cast<double>(next - first - 1), again);
    std::copy_n(share.memo, level_.sizes().memo, Memo(row));
  }
}

void StoredMean::AddChange(Row row, const double* fresh, double factor, Out sum) {
  level_.Add(row, fresh, factor, sum);
  level_.Add(row, Memo(row), -factor, sum);
}

}  // namespace unisum
