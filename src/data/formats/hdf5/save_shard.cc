#include "data/formats/hdf5/save_shard.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "data/formats/hdf5/layout.h"
#include "data/formats/hdf5/schema_file.h"
#include "data/io/hdf5.h"
#include "data/load/parsed_block.h"
#include "data/load/storage_plan.h"
#include "support/agreement.h"
#include "support/atomic_file.h"
#include "support/threads.h"

namespace unisum {
namespace {

namespace layout = hdf5_layout;

// The narrowest type that holds the true values. Pixels are floats, as other programs expect, and
// are recognised again on reading.
hdf5::Type TypeInFile(const MatrixView& matrix) {
  if (matrix.type == ValueType::kDouble) return hdf5::Type::kDouble;
  if (matrix.type == ValueType::kFloat || matrix.scale == kPixelScale) return hdf5::Type::kFloat;
  if (matrix.scale == 1) return hdf5::Type::kUint8;
  for (int level = 1; level < 256; ++level) {
    const double value = level * matrix.scale;
    if (static_cast<float>(value) != value) return hdf5::Type::kDouble;
  }
  return hdf5::Type::kFloat;
}

void WriteDescription(const hdf5::File& file, const Shard& shard) {
  file.SetInteger(layout::kVersionName, shard.schema.FormatVersion());
  file.SetInteger(layout::kIndexBase, shard.schema.index_base);
  if (!shard.schema.feature_names.empty()) {
    file.WriteTexts(layout::kFeatureNames, shard.schema.feature_names);
  }
  if (!shard.schema.fields.empty() || shard.schema.shifts()) WriteSchema(shard.schema, file);
  if (shard.classes.empty()) return;
  std::vector<std::string> names;
  std::vector<double> values;
  for (const Class& one : shard.classes) {
    names.push_back(one.name);
    values.push_back(one.value);
  }
  file.WriteTexts(layout::kClassNames, names);
  file.Write(layout::kClassValues, values);
}

// Appends rows to a matrix and, if that is /X, to the arrays of their attributes.
class RowWriter {
 public:
  RowWriter(const hdf5::File& file, const Shard& shard, const std::string& name)
      : values_array_(CreateValues(file, shard, name)) {
    for (const Attribute& attribute : kAttributes) {
      if (name == layout::kFeatures && shard.has[attribute])
        arrays_[attribute] =
            file.CreateArray(attribute.array, hdf5::Type::kDouble, {shard.total_rows});
    }
    if (!shard.matrix.sparse()) return;
    const hdf5::Group group = file.OpenGroup(name);
    pattern_ = {group.CreateArray(layout::kIndices, hdf5::Type::kInt32, {shard.total_values}),
                group.CreateArray(layout::kOffsets, hdf5::Type::kInt64, {shard.total_rows + 1})};
    pattern_->offsets.WriteRows(0, 1, &entries_written_);
  }

  void Add(const RowBlock& block, std::int64_t row) {
    ForEachEntry(block.matrix, row, [&](Column column, double value) {
      values_.push_back(value);
      if (pattern_) indices_.push_back(static_cast<std::int32_t>(column));
    });
    row_ends_.push_back(entries_written_ + std::ssize(values_));
    for (const Attribute& attribute : kAttributes) {
      if (arrays_[attribute]) attributes_[attribute].push_back(block.attributes[attribute][row]);
    }
  }

  void Flush() {
    const std::int64_t rows = std::ssize(row_ends_);
    for (const Attribute& attribute : kAttributes) {
      if (arrays_[attribute])
        arrays_[attribute]->WriteRows(rows_written_, rows, attributes_[attribute].data());
      attributes_[attribute].clear();
    }
    if (pattern_) {
      values_array_.WriteRows(entries_written_, std::ssize(values_), values_.data());
      pattern_->indices.WriteRows(entries_written_, std::ssize(indices_), indices_.data());
      pattern_->offsets.WriteRows(rows_written_ + 1, rows, row_ends_.data());
    } else {
      values_array_.WriteRows(rows_written_, rows, values_.data());
    }
    rows_written_ += rows;
    entries_written_ += std::ssize(values_);
    values_.clear();
    indices_.clear();
    row_ends_.clear();
  }

 private:
  struct Pattern {
    hdf5::Array indices;
    hdf5::Array offsets;
  };

  static hdf5::Array CreateValues(const hdf5::File& file, const Shard& shard,
                                  const std::string& name) {
    const hdf5::Shape shape = {shard.total_rows, shard.schema.features};
    const hdf5::Type type = TypeInFile(shard.matrix);
    if (!shard.matrix.sparse()) return file.CreateArray(name, type, shape);
    const hdf5::Group group = file.CreateGroup(name);
    group.SetIntegers(layout::kShape, shape);
    return group.CreateArray(layout::kValues, type, {shard.total_values});
  }

  hdf5::Array values_array_;
  PerAttribute<std::optional<hdf5::Array>> arrays_;
  std::optional<Pattern> pattern_;
  std::int64_t rows_written_ = 0;
  std::int64_t entries_written_ = 0;

  std::vector<double> values_;
  std::vector<std::int32_t> indices_;
  std::vector<std::int64_t> row_ends_;
  PerAttribute<std::vector<double>> attributes_;
};

// Brings a shard's rows to the coordinator, about `piece_values` of their values at a time.
class Collector {
 public:
  Collector(Comm& comm, const Shard& shard, std::int64_t piece_values)
      : comm_(comm),
        shard_(shard),
        holders_(shard.deal.holders()),
        step_(std::max<std::int64_t>(
            piece_values / ((shard.total_values / shard.total_rows + 2) * holders_), 1)) {}

  // For the coordinator, while the other ranks drain.
  void Write(const hdf5::File& file, const std::string& name) {
    RowWriter writer(file, shard_, name);
    while (!done()) {
      const std::int64_t first = place_;
      const std::vector<ParsedBlock> pieces = Next();
      for (std::int64_t row = first * holders_;
           row < std::min(place_ * holders_, shard_.total_rows); ++row)
        writer.Add(pieces[shard_.deal.Owner(row)].block(), shard_.deal.Place(row) - first);
      writer.Flush();
    }
  }

  void Drain() {
    while (!done()) Next();
  }

 private:
  bool done() const { return place_ * holders_ >= shard_.total_rows; }

  // Collective: each rank's rows at the next places.
  std::vector<ParsedBlock> Next() {
    std::vector<Row> rows(std::clamp<std::int64_t>(shard_.matrix.rows - place_, 0, step_));
    std::iota(rows.begin(), rows.end(), static_cast<Row>(std::exchange(place_, place_ + step_)));
    const ParsedBlock own({shard_.matrix, shard_.attributes()}, rows, shard_.matrix.type, arena_);
    const std::vector<ParsedBlock::Header> headers = FromAllRanks(comm_, own.header());
    std::vector<ParsedBlock> pieces = {own};
    if (!comm_.is_coordinator()) comm_.Send(own.bytes(), 0);
    for (int rank = 1; comm_.is_coordinator() && rank < comm_.size(); ++rank)
      comm_.Receive(pieces.emplace_back(headers[rank], arena_).bytes(), rank);
    return pieces;
  }

  Comm& comm_;
  const Shard& shard_;
  int holders_;
  std::int64_t step_;  // In places.
  std::int64_t place_ = 0;
  Arena arena_;
};

}  // namespace

void SaveShard(Comm& comm, const Shard& shard, const std::string& path, std::int64_t piece_values) {
  Collector rows(comm, shard, piece_values);
  std::optional<Collector> next;
  if (shard.next) next.emplace(comm, *shard.next, piece_values);
  const auto write = [&](const std::string& temporary) {
    hdf5::File::Write(temporary, path, [&](const hdf5::File& file) {
      WriteDescription(file, shard);
      rows.Write(file, layout::kFeatures);
      if (next) next->Write(file, std::string(layout::kFeatures) + layout::kNextSuffix);
    });
  };
  const auto drain = [&] {
    rows.Drain();
    if (next) next->Drain();
  };
  ConsumeOnCoordinator(
      comm, [&] { WriteAtomically(path, write); }, drain);
}

}  // namespace unisum
