#include "training/selection/cross_validation.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "support/random.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// Gives each run of as many rows as there are folds one row in each fold, in a random order.
class FoldDealer {
 public:
  FoldDealer(int folds, const Draws& draws) : draws_(draws), order_(folds) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  int Next() {
    const std::int64_t seat = dealt_ % std::ssize(order_);
    if (seat == 0) draws_.Shuffle(std::span(order_), dealt_);
    ++dealt_;
    return order_[seat];
  }

 private:
  Draws draws_;
  std::vector<int> order_;
  std::int64_t dealt_ = 0;
};

}  // namespace

std::vector<int> DealFolds(Comm& comm, const Shard& shard, In strata, int stratum_count, int folds,
                           std::uint64_t seed) {
  std::vector<double> sizes(stratum_count);
  for (const double stratum : strata) {
    if (stratum >= 0) ++sizes[static_cast<std::size_t>(stratum)];
  }
  comm.AllSum(sizes);
  const double largest = std::ranges::max(sizes);
  Refuse(largest<folds, "{}: --folds is {}, but {} only {} rows; use tune with fewer folds",
                 shard.source, folds, stratum_count> 1
             ? "the largest class has"
             : "there are",
         largest);
  std::vector<FoldDealer> dealers;
  dealers.reserve(stratum_count);
  for (int k = 0; k < stratum_count; ++k)
    dealers.emplace_back(folds, Draws(seed, Purpose::kFolds, k));

  // Every rank walks through all rows in file order, a piece at a time.
  constexpr std::int64_t kPiece = 1 << 16;
  const RowDeal& deal = shard.deal;
  std::vector<int> fold_of(strata.size(), kNoFold);
  std::vector<double> piece;
  for (std::int64_t begin = 0; begin < shard.total_rows; begin += kPiece) {
    const std::int64_t end = std::min(begin + kPiece, shard.total_rows);
    piece.assign(end - begin, 0);
    for (std::int64_t place = deal.CountBelow(begin); place < deal.CountBelow(end); ++place) {
      piece[deal.Number(place) - begin] = strata[place];
    }
    comm.AllSum(piece);
    for (std::int64_t row = begin; row < end; ++row) {
      const auto k = static_cast<int>(piece[row - begin]);
      const int fold = k < 0 || sizes[k] < 2 ? kNoFold : dealers[k].Next();
      if (deal.Owns(row)) fold_of[deal.Place(row)] = fold;
    }
  }
  return fold_of;
}

}  // namespace unisum
