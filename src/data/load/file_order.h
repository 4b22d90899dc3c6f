// File order among the blocks of a round: by rank, then by thread.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "data/formats/row_source.h"
#include "support/communicator.h"

namespace unisum {

// Collective: one plain fact about each block of the round, from every rank.
template <class Fact>
std::vector<Fact> InFileOrder(Comm& comm, const std::vector<Fact>& mine) {
  std::vector<Fact> all(mine.size() * comm.size());
  comm.AllGather(std::as_bytes(std::span(mine)), std::as_writable_bytes(std::span(all)));
  return all;
}

// Collective: where each of this rank's blocks starts, given their sizes. Adds all to `total`.
inline std::vector<std::int64_t> Starts(Comm& comm, const std::vector<std::int64_t>& sizes,
                                        std::int64_t& total) {
  std::vector<std::int64_t> all = InFileOrder(comm, sizes);
  for (std::int64_t& size : all) size = std::exchange(total, total + size);
  const auto first = all.begin() + std::ssize(sizes) * comm.rank();
  return {first, first + std::ssize(sizes)};
}

// Collective: the number of each block's first row.
inline std::vector<std::int64_t> NumberRows(Comm& comm, std::span<const RowBlock> blocks,
                                            std::int64_t& rows_so_far) {
  std::vector<std::int64_t> rows;
  for (const RowBlock& block : blocks) rows.push_back(block.matrix.rows);
  return Starts(comm, rows, rows_so_far);
}

}  // namespace unisum
