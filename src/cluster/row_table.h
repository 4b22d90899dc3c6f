#pragma once

#include <algorithm>

#include "cluster/coordinator.h"
#include "problems/problem.h"

namespace unisum {

// The coordinator's view of numbers that stay with their rows, `width` to a row. It addresses them
// by global row number, so what one layout of ranks saved, any other can load.
class RowTable {
 public:
  // `values` is this rank's part, which its owner sizes.
  RowTable(Coordinator& coordinator, const Problem& problem, int width, Buffer& values)
      : RowTable(coordinator, problem.deal(), problem.traits().rows, width, values) {}
  RowTable(Coordinator& coordinator, const RowDeal& deal, std::int64_t rows, int width,
           Buffer& values)
      : deal_(deal),
        rows_(rows),
        width_(width),
        values_(values),
        transfer_(coordinator, this, &RowTable::Answer) {}

  std::int64_t rows() const { return rows_; }
  int width() const { return width_; }

  // Each moves whole rows, from the one numbered `first`.
  void Fetch(std::int64_t first, Out piece) { transfer_(first, {}, piece); }
  void Store(std::int64_t first, In piece) { transfer_(first, piece, {}); }

 private:
  void Answer(const std::int64_t& first, In stored, Out fetched) {
    const std::int64_t end = first + (std::ssize(stored) + std::ssize(fetched)) / width_;
    const std::int64_t end_place = deal_.CountBelow(end);
    for (std::int64_t place = deal_.CountBelow(first); place < end_place; ++place) {
      const std::int64_t at = (deal_.Number(place) - first) * width_;
      double* const own = &values_[place * width_];
      stored.empty() ? std::copy_n(own, width_, &fetched[at])
                     : std::copy_n(&stored[at], width_, own);
    }
  }

  RowDeal deal_;
  std::int64_t rows_;
  int width_;
  Buffer& values_;
  Query<std::int64_t> transfer_;
};

}  // namespace unisum
