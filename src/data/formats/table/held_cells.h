#pragma once

#include <malloc.h>

#include <cstdint>
#include <deque>
#include <span>
#include <utility>
#include <vector>

#include "data/formats/table/cell_block.h"

namespace unisum::table {

// The rounds of a pass, kept so that the next need not decode and parse them again. If they outgrow
// their budget, all are dropped.
class HeldCells {
 public:
  explicit HeldCells(double budget = 0) : budget_(budget) {}

  bool complete() const { return bytes_ < budget_; }

  // Takes the blocks, which are then empty.
  void Add(std::span<CellBlock> blocks, std::int64_t bytes) {
    bytes_ += static_cast<double>(bytes);
    if (!complete()) return rounds_.clear();
    std::vector<CellBlock>& round = rounds_.emplace_back(blocks.size());
    std::ranges::swap_ranges(round, blocks);
  }

  // Each round once, and then none.
  std::span<CellBlock> NextRound() {
    constexpr double kBytesPerTrim = 32e6;
    round_.clear();
    if (rounds_.empty()) return {};
    // Rows take the cells' place, but in pages of their own: the heap's must go back.
    const double freed = progress() * bytes_;
    if (freed > trimmed_ + kBytesPerTrim) {
      malloc_trim(0);
      trimmed_ = freed;
    }
    round_ = std::move(rounds_.front());
    rounds_.pop_front();
    ++given_;
    return round_;
  }
  double progress() const { return given_ / (given_ + static_cast<double>(rounds_.size())); }

 private:
  double budget_;
  double bytes_ = 0;
  double trimmed_ = 0;
  double given_ = 0;  // Rounds.
  std::deque<std::vector<CellBlock>> rounds_;
  std::vector<CellBlock> round_;
};

}  // namespace unisum::table
