#pragma once

#include <algorithm>
#include <cstdint>

namespace unisum {

// Which rank holds which row. Rows are numbered in file order and dealt like cards: each round
// gives every rank one row, starting from a rank that is a hash of the round. So neither a sorted
// nor a periodic file makes the shards differ, and a row's place in its shard is its round.
class RowDeal {
 public:
  RowDeal() = default;
  // The ranks below `first_holder` are dealt nothing.
  RowDeal(int rank, int ranks, int first_holder = 0)
      : rank_(rank),
        holders_(ranks - first_holder),
        first_holder_(first_holder),
        count_(rank < first_holder ? 0 : INT64_MAX) {}

  // For rows that the ranks bring along: this one's are numbered from `first`. Owner and SeenBy
  // do not apply.
  static RowDeal Block(std::int64_t first, std::int64_t count) {
    RowDeal deal;
    deal.first_ = first;
    deal.count_ = count;
    return deal;
  }

  RowDeal SeenBy(int rank) const { return {rank, first_holder_ + holders_, first_holder_}; }
  // How many ranks are dealt rows.
  int holders() const { return holders_; }

  int Owner(std::int64_t row) const {
    return first_holder_ + static_cast<int>((row + FirstRank(row / holders_)) % holders_);
  }
  bool Owns(std::int64_t row) const {
    return holders_ == 1 ? first_ <= row && row - first_ < count_ : Owner(row) == rank_;
  }
  std::int64_t Place(std::int64_t row) const { return row / holders_ - first_; }

  // The number of this rank's row at `place`.
  std::int64_t Number(std::int64_t place) const {
    const std::int64_t turn = rank_ - first_holder_ - (holders_ > 1 ? FirstRank(place) : 0);
    return first_ + place * holders_ + (turn < 0 ? turn + holders_ : turn);
  }

  // How many of the rows numbered below `end` this rank holds.
  std::int64_t CountBelow(std::int64_t end) const {
    if (holders_ == 1 || count_ == 0) return std::clamp<std::int64_t>(end - first_, 0, count_);
    const std::int64_t rounds = end / holders_;
    return rounds + (Number(rounds) < end ? 1 : 0);
  }

 private:
  std::int64_t FirstRank(std::int64_t round) const {
    const std::uint64_t golden = static_cast<std::uint64_t>(round) * 0x9E3779B97F4A7C15;
    const std::uint64_t hash = (golden ^ (golden >> 29)) * 0xBF58476D1CE4E5B9;
    return static_cast<std::int64_t>(((hash >> 32) * holders_) >> 32);
  }

  int rank_ = 0;
  int holders_ = 1;
  int first_holder_ = 0;
  std::int64_t first_ = 0;
  std::int64_t count_ = INT64_MAX;
};

}  // namespace unisum
