#include "cluster/minibatches.h"

#include <bit>

namespace unisum {
namespace {

constexpr std::int64_t kUnclaimed = -1;

}  // namespace

// Floyd's sampling without replacement: one draw a slot, and no rejection.
void BatchSampler::Sample(const Draws& draws, std::int64_t first_slot, std::int64_t size,
                          std::int64_t rows, const auto& take) {
  claimed_.assign(std::bit_ceil(4 * static_cast<std::size_t>(size)), kUnclaimed);
  mine_.clear();
  mine_.reserve(size);
  for (std::int64_t slot = 0; slot < size; ++slot) {
    const std::int64_t last = rows - size + slot;
    std::int64_t row = draws.Below(last + 1, first_slot + slot);
    if (!Claim(row)) Claim(row = last);
    take(row);
  }
}

Rows BatchSampler::Draw(Batch batch) {
  const std::int64_t rows = problem_.traits().rows;
  if (batch.size >= rows) return problem_.rows();
  const RowDeal& deal = problem_.deal();
  Sample({seed_, Purpose::kBatch, batch.number}, 0, batch.size, rows, [&](std::int64_t row) {
    if (deal.Owns(row)) mine_.push_back(static_cast<Row>(deal.Place(row)));
  });
  return mine_;
}

Rows BatchSampler::DrawOwn(Batch batch, int rank) {
  const std::int64_t rows = std::ssize(problem_.rows());
  if (batch.size >= rows) return problem_.rows();
  Sample({seed_, Purpose::kOwnBatch, batch.number}, rank * batch.size, batch.size, rows,
         [&](std::int64_t row) { mine_.push_back(static_cast<Row>(row)); });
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
