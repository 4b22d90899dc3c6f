#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "data/load/parsed_block.h"
#include "data/load/storage_plan.h"
#include "data/shard.h"

namespace unisum {

// Fills a shard's arrays from its rows, which come in order and in any layout and type.
class Packer {
 public:
  // Gives the shard, whose schema and deal are settled, arrays for `nonzeros` in all its rows.
  // `first_index` is what sparse blocks call the first feature.
  Packer(Shard& shard, const StoragePlan& plan, std::int64_t nonzeros, Column first_index);

  // Frees each block as soon as it is copied, so that the rows are never held twice.
  void Append(std::vector<ParsedBlock> parsed_blocks, int threads);

 private:
  struct Arrays {
    std::shared_ptr<std::byte> values;
    std::shared_ptr<std::byte> indices;
    std::shared_ptr<std::byte> offsets;
  };
  struct Position {
    std::int64_t row = 0;
    std::int64_t entry = 0;  // Among the stored values.
  };

  void Put(const RowBlock& block, Position start) const;
  void PutPattern(const MatrixView& from, Position start) const;
  template <class To>
  void PutValues(const MatrixView& from, To* to) const;

  Shard& shard_;
  Arrays arrays_;
  Column first_index_;
  Position next_;
  Position end_;
};

}  // namespace unisum
