#include "data/load/row_stream.h"

#include <algorithm>

#include "support/refuse.h"

namespace unisum {

RowStream::RowStream(Comm& comm, const ReadRequest& request) : comm_(comm), input_(comm, request) {
  input_.Renaming(
      [&] { source_ = input_.Open(input_.request(), comm.Threads(request.options.threads)); });
}

std::span<const RowStream::Block> RowStream::NextRound() {
  input_.Renaming([&] {
    std::span<const RowBlock> read;
    std::vector<std::int64_t> rows;
    for (const std::int64_t before = rows_; rows_ == before;) {
      read = source_->NextRound();
      if (read.empty()) return blocks_.clear();
      NumberRows(comm_, read, rows_);
    }
    blocks_.resize(read.size());
    indices_.resize(read.size());
    Together(comm_, [&] {
      for (std::size_t at = 0; at < read.size(); ++at) {
        Shard& shard = blocks_[at].rows;
        shard.source = input_.Renamed(input_.request().path);
        shard.matrix = FeaturesOf(read[at], indices_[at]);
        blocks_[at].kept = read[at].kept;
        rows.push_back(shard.matrix.rows);
      }
    });
    TakeShifts(read, rows);
  });
  return blocks_;
}

MatrixView RowStream::FeaturesOf(const RowBlock& block, std::vector<Column>& indices) const {
  static constexpr std::int64_t kNoEntries = 0;
  const std::int64_t features = input_.request().schema->features;
  MatrixView matrix = block.matrix;
  if (matrix.rows == 0) return {.columns = features, .offsets = &kNoEntries};
  Refuse(!matrix.sparse() && matrix.columns != features,
         "{}: has {} features, but the model has {}", input_.request().path, matrix.columns,
         features);
  matrix.columns = features;
  const Column first = source_->first_index();
  if (!matrix.sparse() || first == 0) return matrix;
  indices.assign(matrix.indices, matrix.indices + matrix.stored_values());
  for (Column& index : indices) index -= first;
  matrix.indices = indices.data();
  return matrix;
}

void RowStream::TakeShifts(std::span<const RowBlock> read, const std::vector<std::int64_t>& rows) {
  const ReadRequest& request = input_.request();
  for (const Attribute& attribute : kShiftAttributes) {
    if ((request.options.*attribute.source).empty() && !((*request.schema).*attribute.shift).used)
      continue;
    std::vector<std::span<const double>> values;
    for (const RowBlock& block : read) values.push_back(block.attributes[attribute]);
    std::optional<AttributeStream>& apart = apart_[attribute];
    if (!apart && !OnAnyRank(comm_, !std::ranges::all_of(values, &std::span<const double>::empty)))
      apart.emplace(comm_, input_.format().open_attribute, request, attribute);
    if (apart) values = apart->NextRound(rows);
    for (std::size_t at = 0; at < blocks_.size(); ++at) {
      blocks_[at].rows[attribute].assign(values[at].begin(), values[at].end());
      blocks_[at].rows.has[attribute] = true;
    }
  }
}

SourceSummary RowStream::Finish() {
  SourceSummary summary;
  input_.Renaming([&] {
    summary = source_->Summarise();
    Refuse(rows_ == 0, "{}: the file has no rows", input_.request().path);
    for (const Attribute& attribute : kShiftAttributes) {
      if (apart_[attribute]) apart_[attribute]->End();
    }
  });
  if (summary.dropped_values > 0)
    summary.warnings.push_back(
        WarningOfDroppedValues(input_.request().path, summary.dropped_values));
  for (std::string& text : summary.notices) text = input_.Renamed(text);
  for (std::string& text : summary.warnings) text = input_.Renamed(text);
  return summary;
}

}  // namespace unisum
