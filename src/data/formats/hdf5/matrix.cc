#include "data/formats/hdf5/matrix.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "data/formats/hdf5/layout.h"
#include "data/input_limits.h"
#include "data/value_types.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

[[noreturn]] void Fail(const hdf5::Object& object, const std::string& cause) {
  throw InputError(object.Where() + ": " + cause);
}

[[noreturn]] void FailAt(const hdf5::Object& object, std::int64_t row, const std::string& cause) {
  Fail(object, fmt::format("row {} (counting from 0) {}", row, cause));
}

template <class Real>
bool AllFinite(const Real* values, std::int64_t count) {
  int bad = 0;  // With no early exit, the loop is vectorised.
  for (std::int64_t at = 0; at < count; ++at) {
    bad |= std::abs(values[at]) <= std::numeric_limits<Real>::max() ? 0 : 1;
  }
  return bad == 0;
}

bool IsSinglePrecision(const hdf5::Array& array) {
  return !array.holds_integers() && array.element_bytes() <= 4;
}

void RequireTrainable(const hdf5::Object& matrix, double columns, bool sparse) {
  if (columns <= static_cast<double>(WidestTrainable(sparse))) return;
  Fail(matrix,
       fmt::format("{:.0f} features are too many; the limit{} is {}", columns,
                   sparse ? "" : " of dense rows for this host's memory", WidestTrainable(sparse)));
}

class DenseMatrix final : public Hdf5Matrix {
 public:
  DenseMatrix(hdf5::Array array, const std::optional<Schema>& schema) : array_(std::move(array)) {
    const hdf5::Shape shape = array_.shape();
    if (!array_.holds_numbers() || shape.empty()) Fail(array_, "is not an array of numbers");
    double width = 1;  // An integer could overflow.
    for (std::size_t axis = 1; axis < shape.size(); ++axis) {
      width *= static_cast<double>(shape[axis]);
    }
    RequireTrainable(array_, width, /*sparse=*/false);
    const auto columns = static_cast<std::int64_t>(width);
    if (schema && schema->features != columns) {
      Fail(array_, fmt::format("the rows have {} features, but the training data had {}", columns,
                               schema->features));
    }

    if (IsSinglePrecision(array_) || array_.element_bytes() <= 2) type_ = ValueType::kFloat;
    if (array_.holds_unsigned() && array_.element_bytes() == 1) type_ = ValueType::kByte;
    facts_ = {.rows = shape[0],
              .columns = columns,
              .bytes = shape[0] * columns * array_.element_bytes(),
              .single_precision = IsSinglePrecision(array_),
              .buffer_bytes_per_row = columns * BytesPerValue(type_),
              .chunk_rows = array_.chunk_rows()};
  }

  MatrixView Read(Range rows, Buffer& buffer) const override {
    void* memory = buffer.dense.Reserve(rows.size() * facts_.buffer_bytes_per_row);
    WithWritableValues(type_, memory, [&]<class Value>(Value* values) {
      array_.ReadRows(rows.begin, rows.size(), values);
      if constexpr (std::is_floating_point_v<Value>) {
        RequireFinite(array_, rows, facts_.columns, values);
      }
    });
    return {.rows = rows.size(), .columns = facts_.columns, .type = type_, .values = memory};
  }

 private:
  hdf5::Array array_;
  ValueType type_ = ValueType::kDouble;
};

class SparseMatrix final : public Hdf5Matrix {
 public:
  SparseMatrix(const hdf5::Group& group, const std::optional<Schema>& schema)
      : group_(group),
        values_(OpenVector(hdf5_layout::kValues)),
        indices_(OpenVector(hdf5_layout::kIndices)),
        offsets_(OpenVector(hdf5_layout::kOffsets)),
        entries_(values_.size()) {
    const hdf5::Shape shape = group.IntegersAttribute(hdf5_layout::kShape);
    if (shape.size() != 2 || shape[0] < 0 || shape[1] < 0) {
      Fail(group, "the attribute 'shape' must be (rows, columns)");
    }
    if (IsByColumns() || (offsets_.size() - 1 == shape[1] && shape[0] != shape[1]))
      Fail(group,
           "is stored by columns (CSC), and unisum reads rows (CSR); save it again after .tocsr()");
    if (offsets_.size() - 1 != shape[0] || indices_.size() != entries_ ||
        !offsets_.holds_integers() || !indices_.holds_integers()) {
      Fail(group, fmt::format("is not {} compressed sparse rows (CSR): 'indptr' must hold one more "
                              "integer than that, and 'indices' one for each of 'data'",
                              shape[0]));
    }
    if (Offset(0) != 0 || Offset(shape[0]) != entries_) {
      Fail(offsets_, fmt::format("must run from 0 to {}, the length of 'data'", entries_));
    }
    if (!schema) RequireTrainable(group, static_cast<double>(shape[1]), /*sparse=*/true);
    stored_columns_ = std::min(shape[1], kMaxFeatureIndex + 1);

    constexpr std::int64_t kBufferBytesPerEntry = sizeof(double) + sizeof(Column);
    facts_ = {.rows = shape[0],
              .columns = schema ? schema->features : shape[1],
              .bytes = entries_ * (values_.element_bytes() + indices_.element_bytes()),
              .single_precision = IsSinglePrecision(values_),
              .buffer_bytes_per_row =
                  kBufferBytesPerEntry * entries_ / std::max<std::int64_t>(shape[0], 1),
              .chunk_rows = RowsInSeveralChunks(shape[0]),
              .sparse = true};
  }

  MatrixView Read(Range rows, Buffer& buffer) const override {
    std::int64_t* offsets = buffer.offsets.Reserve(rows.size() + 1);
    offsets_.ReadRows(rows.begin, rows.size() + 1, offsets);
    for (std::int64_t row = 0; row < rows.size(); ++row) {
      if (offsets[row] < 0 || offsets[row] > offsets[row + 1] || offsets[row + 1] > entries_) {
        FailAt(offsets_, rows.begin + row, "ends before it starts, or lies outside 'data'");
      }
    }

    const std::int64_t count = offsets[rows.size()] - offsets[0];
    SparseRows& sparse = buffer.sparse;
    sparse.Reset(count);
    values_.ReadRows(offsets[0], count, sparse.values());
    indices_.ReadRows(offsets[0], count, buffer.indices.Reserve(count));
    for (std::int64_t row = 0; row < rows.size(); ++row) {
      TakeRow(rows.begin + row, {offsets[row] - offsets[0], offsets[row + 1] - offsets[0]}, buffer);
    }
    return sparse.View();
  }

 private:
  hdf5::Array OpenVector(const std::string& name) const {
    if (!group_.HasArray(name)) {
      Fail(group_, "is a group with no '" + name + "', so not a sparse matrix");
    }
    hdf5::Array array = group_.OpenArray(name);
    if (array.shape().size() != 1) Fail(array, "must have one dimension");
    return array;
  }

  // A square matrix stored by columns has the right lengths, and only its label gives it away.
  bool IsByColumns() const {
    return std::ranges::any_of(std::array{"encoding-type", "format"}, [&](const char* name) {
      return group_.HasAttribute(name) && group_.TextAttribute(name).starts_with("csc");
    });
  }

  // Rows do not end where chunks do, so a chunk at the edge of a run is decoded on both sides.
  std::int64_t RowsInSeveralChunks(std::int64_t rows) const {
    constexpr std::int64_t kSeveral = 4;
    const std::int64_t chunk = std::max(values_.chunk_rows(), indices_.chunk_rows());
    const std::int64_t runs = std::max<std::int64_t>(entries_ / (kSeveral * chunk), 1);
    return chunk == 1 ? 1 : rows / runs + 1;
  }

  std::int64_t Offset(std::int64_t row) const {
    std::int64_t offset = 0;
    offsets_.ReadRows(row, 1, &offset);
    return offset;
  }

  // Checks the buffer's entries in `read`, and moves them down to follow the rows already taken.
  void TakeRow(std::int64_t row, Range read, Buffer& buffer) const {
    SparseRows& sparse = buffer.sparse;
    std::int64_t end = sparse.entries();
    std::int64_t previous = -1;
    bool regular = true;
    for (std::int64_t at = read.begin; at < read.end; ++at) {
      const std::int64_t index = buffer.indices.data()[at];
      const double value = sparse.values()[at];
      if (index < 0 || index >= stored_columns_) {
        FailAt(group_, row, fmt::format("has column {}, which is outside the shape", index));
      }
      if (!std::isfinite(value)) {
        FailAt(group_, row, fmt::format("holds {}, not a finite number", value));
      }
      if (index <= previous || value == 0) regular = false;
      previous = index;
      sparse.indices()[end] = static_cast<Column>(index);
      sparse.values()[end++] = value;
    }
    if (regular && previous < facts_.columns) return sparse.EndRow(end);
    if (const std::optional<Column> twice = sparse.SortRow(end)) {
      FailAt(group_, row, fmt::format("has a duplicate of column {}", *twice));
    }
    buffer.dropped_values += sparse.FilterAndEndRow(end, 0, facts_.columns);
  }

  hdf5::Group group_;
  hdf5::Array values_;
  hdf5::Array indices_;
  hdf5::Array offsets_;
  std::int64_t entries_;
  std::int64_t stored_columns_ = 0;
};

}  // namespace

std::unique_ptr<Hdf5Matrix> Hdf5Matrix::Open(const hdf5::File& file, const std::string& name,
                                             const std::optional<Schema>& schema) {
  if (file.HasGroup(name)) return std::make_unique<SparseMatrix>(file.OpenGroup(name), schema);
  return std::make_unique<DenseMatrix>(file.OpenArray(name), schema);
}

template <class Real>
void RequireFinite(const hdf5::Object& array, Range rows, std::int64_t width, const Real* values) {
  const std::int64_t count = rows.size() * width;
  if (AllFinite(values, count)) return;
  const Real* bad = std::find_if(values, values + count, [](Real x) { return !std::isfinite(x); });
  FailAt(array, rows.begin + (bad - values) / width,
         fmt::format("holds {}, not a finite number", *bad));
}

template void RequireFinite(const hdf5::Object&, Range, std::int64_t, const double*);

}  // namespace unisum
