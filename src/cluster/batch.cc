#include "cluster/batch.h"

#include <bit>

#include "support/random.h"

namespace unisum {
namespace {

constexpr std::int64_t kUnclaimed = -1;

}  // namespace

// Floyd's sampling without replacement: one draw a slot, and no rejection.
Rows BatchSampler::Draw(Batch batch) {
  const std::int64_t rows = problem_.outline().rows;
  if (batch.size >= rows) return problem_.rows();
  claimed_.assign(std::bit_ceil(4 * static_cast<std::size_t>(batch.size)), kUnclaimed);
  mine_.clear();
  mine_.reserve(batch.size);
  const RowDeal& deal = problem_.deal();
  const Draws draws(seed_, Purpose::kBatch, batch.number);
  for (std::int64_t slot = 0; slot < batch.size; ++slot) {
    const std::int64_t last = rows - batch.size + slot;
    std::int64_t row = draws.Below(last + 1, slot);
    if (!Claim(row)) Claim(row = last);
    if (deal.Owns(row)) mine_.push_back(static_cast<Row>(deal.Place(row)));
  }
  return mine_;
}

bool BatchSampler::Claim(std::int64_t row) {
  const std::size_t mask = claimed_.size() - 1;
  for (std::size_t at = row & mask;; at = (at + 1) & mask) {
    if (claimed_[at] == row) return false;
    if (claimed_[at] == kUnclaimed) {
      claimed_[at] = row;
      return true;
    }
  }
}

}  // namespace unisum
