#include "cluster/minibatches.h"

#include <bit>
#include <utility>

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

Rows BatchSampler::DrawInOrder(Batch batch) {
  constexpr std::size_t kWord = 64;
  const Rows drawn = Draw(batch);
  const std::size_t words = problem_.rows().size() / kWord + 1;
  if (drawn.size() < words || batch.size >= problem_.traits().rows) return drawn;
  marks_.resize(words);
  for (const Row row : drawn) marks_[row / kWord] |= std::uint64_t{1} << (row % kWord);
  auto next = mine_.begin();
  for (std::size_t word = 0; word < words; ++word) {
    for (std::uint64_t left = std::exchange(marks_[word], 0); left != 0; left &= left - 1)
      *next++ = static_cast<Row>(word * kWord + std::countr_zero(left));
  }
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
