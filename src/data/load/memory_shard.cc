#include "data/load/memory_shard.h"

#include <utility>

#include "data/load/load.h"
#include "data/sparse_rows.h"
#include "data/value_types.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

// One round, in which each rank supplies some of the rows that it has.
class MemorySource final : public RowSource {
 public:
  MemorySource(const RowBlock& all, Range part, const AttributeSet& has)
      : summary_{.schema = {.features = all.matrix.columns}, .has = has}, block_{all.matrix} {
    for (const Attribute& attribute : kAttributes) {
      if (has[attribute])
        block_.attributes[attribute] = all.attributes[attribute].subspan(part.begin, part.size());
    }
    const MatrixView& matrix = all.matrix;
    if (!matrix.sparse() && part.size() == matrix.rows) return;
    rows_.Reset(RowStart(matrix, part.end) - RowStart(matrix, part.begin));
    for (std::int64_t row = part.begin; row < part.end; ++row) {
      std::int64_t end = rows_.entries();
      ForEachEntry(matrix, row, [&](Column column, double value) {
        rows_.indices()[end] = column;
        rows_.values()[end++] = value;
      });
      rows_.FilterAndEndRow(end, 0, matrix.columns);
    }
    block_.matrix = rows_.View();
  }

  std::span<const RowBlock> NextRound() override { return {&block_, std::exchange(rounds_, 0)}; }
  SourceSummary Summarise() override { return summary_; }

 private:
  SourceSummary summary_;
  SparseRows rows_;
  RowBlock block_;
  std::size_t rounds_ = 1;
};

Shard LoadFromMemory(Team& team, const RowBlock& all, Range part, const AttributeSet& has) {
  ReadRequest request;
  request.path = "(memory)";
  request.options.threads = 1;
  return LoadShard(team, request, [&](int /*threads*/) {
    std::unique_ptr<RowSource> source;
    Together(team, [&] { source = std::make_unique<MemorySource>(all, part, has); });
    return source;
  });
}

}  // namespace

Shard DealtShard(Team& team, const RowBlock& own, const AttributeSet& has) {
  return LoadFromMemory(team, own, {0, own.matrix.rows}, has);
}

Shard ShardOf(Team& team, const MatrixView& matrix, std::span<const double> labels) {
  return LoadFromMemory(team, {matrix, {labels}}, Part(matrix.rows, team.rank(), team.size()),
                        kLabelsAlone);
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
