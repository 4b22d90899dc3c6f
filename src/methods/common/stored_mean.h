#pragma once

#include "methods/method.h"
#include "problems/composite/level.h"
#include "support/random.h"

namespace unisum {

// SAGA's estimate of the mean of a level's terms, from rows S drawn with replacement:
//
//     the mean of all stored terms + the mean over S of (the term here - the stored term).
//
// Each worker keeps its rows' memos, and the coordinator keeps their terms' mean.
class StoredMean {
 public:
  // A batch of kFullBatch is every row once.
  StoredMean(Coordinator& coordinator, Level& level, std::int64_t batch_size, std::uint64_t seed,
             Purpose purpose);

  // Stores every row's term at this point.
  void Fill(In at);
  // Also stores the drawn rows' terms. Only the leading numbers change if the level is affine.
  const Vector& Estimate(In at, std::int64_t step);

  const Vector& mean() const { return mean_; }
  In memos() const { return memos_; }  // This rank's.
  std::int64_t rows_a_step() const { return draws_ > 0 ? draws_ : level_.sizes().rows; }

  void Serialize(State& state);

 private:
  static constexpr std::int64_t kFill = -1;

  Totals Answer(const std::int64_t& step, In at, Out sums);
  void Draw(std::int64_t step);
  void Replace(In at, Out once, Out again);
  double* Memo(Row row) { return &memos_[std::size_t{row} * level_.sizes().memo]; }

  Coordinator& coordinator_;
  Level& level_;
  std::int64_t draws_;
  std::uint64_t seed_;
  Purpose purpose_;
  Buffer memos_;
  Buffer fresh_;
  std::vector<Row> drawn_;
  Vector mean_;
  Vector estimate_;
  Vector sums_;
  RowTable table_;
  Query<std::int64_t> ask_{coordinator_, this, &StoredMean::Answer};
};

}  // namespace unisum
