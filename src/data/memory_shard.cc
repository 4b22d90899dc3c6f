#include "data/memory_shard.h"

#include <utility>

#include "data/load.h"
#include "data/sparse_rows.h"
#include "data/value_types.h"
#include "support/threads.h"

namespace unisum {
namespace {

// One round, in which each rank supplies its part of the rows.
class MemorySource final : public RowSource {
 public:
  MemorySource(const Team& team, const MatrixView& matrix, std::span<const double> labels)
      : columns_(matrix.columns) {
    const Range part = Part(matrix.rows, team.rank(), team.size());
    rows_.Reset(RowStart(matrix, part.end) - RowStart(matrix, part.begin));
    for (std::int64_t row = part.begin; row < part.end; ++row) {
      std::int64_t end = rows_.entries();
      ForEachEntry(matrix, row, [&](Column column, double value) {
        rows_.indices()[end] = column;
        rows_.values()[end++] = value;
      });
      rows_.FilterAndEndRow(end, 0, columns_);
    }
    block_ = {rows_.View(), labels.subspan(part.begin, part.size()), {}};
  }

  std::span<const RowBlock> NextRound() override { return {&block_, std::exchange(rounds_, 0)}; }

  SourceSummary Summarise() override {
    SourceSummary summary;
    summary.schema.features = columns_;
    return summary;
  }

 private:
  std::int64_t columns_;
  SparseRows rows_;
  RowBlock block_;
  std::size_t rounds_ = 1;
};

}  // namespace

Shard ShardOf(Team& team, const MatrixView& matrix, std::span<const double> labels) {
  ReadRequest request;
  request.path = "(memory)";
  request.options.threads = 1;
  return LoadShard(team, request, [&](int /*threads*/) -> std::unique_ptr<RowSource> {
    return std::make_unique<MemorySource>(team, matrix, labels);
  });
}

Shard DenseShard(Team& team, std::int64_t columns, std::span<const double> values,
                 std::span<const double> labels) {
  return ShardOf(team, {.rows = std::ssize(labels), .columns = columns, .values = values.data()},
                 labels);
}

Shard SparseShard(Team& team, std::int64_t columns, std::span<const std::int64_t> offsets,
                  std::span<const Column> indices, std::span<const double> values,
                  std::span<const double> labels) {
  const MatrixView matrix{.rows = std::ssize(labels),
                          .columns = columns,
                          .values = values.data(),
                          .offsets = offsets.data(),
                          .indices = indices.data()};
  return ShardOf(team, matrix, labels);
}

}  // namespace unisum
