#pragma once

#include "methods/method.h"
#include "problems/composite/level_sweep.h"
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
  // A draw of the noise that n rows would leave in the values' estimate: the mean over all rows of
  // (the value here - the stored value), with random signs. It stores nothing.
  void Noise(In at, std::int64_t round, Vector& noise);

  const Vector& mean() const { return mean_; }
  In memos() const { return memos_; }  // This rank's.
  std::int64_t rows_a_step() const { return draws_ > 0 ? draws_ : level_.sizes().rows; }

  void Serialize(State& state);

 private:
  void AnswerFill(In at, Out sum);
  void AnswerEstimate(const std::int64_t& step, In at, Out sums);
  void AnswerNoise(const std::int64_t& round, In at, Out sum);
  void Draw(std::int64_t step, const LevelSweep::Share& share) const;
  void Replace(In at, const LevelSweep::Share& share);
  void AddChange(Row row, const double* fresh, double factor, Out sum);
  double* Memo(Row row) { return &memos_[std::size_t{row} * level_.sizes().memo]; }

  Coordinator& coordinator_;
  Level& level_;
  std::int64_t draws_;
  std::uint64_t seed_;
  Purpose purpose_;
  Buffer memos_;
  Buffer fresh_;
  LevelSweep sweep_{level_};
  Vector mean_;
  Vector estimate_;
  Vector sums_;
  RowTable table_;
  Query<> ask_fill_{coordinator_, this, &StoredMean::AnswerFill};
  Query<std::int64_t> ask_estimate_{coordinator_, this, &StoredMean::AnswerEstimate};
  Query<std::int64_t> ask_noise_{coordinator_, this, &StoredMean::AnswerNoise};
};

}  // namespace unisum
