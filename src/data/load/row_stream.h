#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "data/load/attribute_stream.h"
#include "data/load/input.h"
#include "data/shard.h"

namespace unisum {

// New rows for a model, a round at a time and on the ranks that read them, so that there may be any
// number. Every call is collective.
class RowStream {
 public:
  struct Block {
    Shard rows;  // Their features and shifts alone.
    const KeptCells* kept = nullptr;
  };

  RowStream(Comm& comm, const ReadRequest& request);

  std::vector<KeptColumn> kept_columns() const { return source_->kept_columns(); }
  std::int64_t rows() const { return rows_; }  // So far, on all ranks.

  // As RowSource's.
  std::span<const Block> NextRound();
  // After the last: the notices and the warnings.
  SourceSummary Finish();

 private:
  MatrixView FeaturesOf(const RowBlock& block, std::vector<Column>& indices) const;
  void TakeShifts(std::span<const RowBlock> read, const std::vector<std::int64_t>& rows);

  Comm& comm_;
  Input input_;
  std::unique_ptr<RowSource> source_;
  PerAttribute<std::optional<AttributeStream>> apart_;  // Shifts that are not in a column.
  std::vector<Block> blocks_;
  std::vector<std::vector<Column>> indices_;  // By block, if they must be renumbered.
  std::int64_t rows_ = 0;
};

}  // namespace unisum
