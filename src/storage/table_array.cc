#include "storage/table_array.h"

#include <algorithm>

#include "storage/sparse_deflate.h"

namespace unisum {
namespace {

// A reader inflates a whole chunk for one key in it. Shorter ones would cost more in HDF5's index.
constexpr std::int64_t kKeysPerChunk = 4096;
static_assert(kKeysPerChunk <= SparseDeflate::kLongest);

}  // namespace

void WriteTable(const hdf5::Group& root, const std::string& name, const hdf5::Shape& shape,
                double fill, PieceSource source) {
  const std::int64_t length = std::min(shape.back(), kKeysPerChunk);
  const hdf5::Array array = root.CreateSparseArray(name, shape, length, fill);
  std::vector<std::vector<SparseDeflate::Entry>> rows(shape.size() == 2 ? shape[0] : 1);
  std::int64_t first = 0;  // Of the chunks that are being filled.
  SparseDeflate deflate;
  const auto flush = [&] {
    for (std::int64_t k = 0; k < std::ssize(rows); ++k) {
      if (!rows[k].empty()) array.WriteChunk(k, first, deflate(length, fill, rows[k]));
      rows[k].clear();
    }
  };
  source([&](const KeyTable& piece) {
    for (std::int64_t i = 0; i < piece.size(); ++i) {
      const std::int64_t key = piece.keys[i];
      if (key >= first + length) {
        flush();
        first = key / length * length;
      }
      for (std::size_t k = 0; k < rows.size(); ++k) {
        if (const double value = piece.row(i)[k]; value != fill)
          rows[k].push_back({key - first, value});
      }
    }
  });
  flush();
}

void ReadTable(const hdf5::Array& array, double fill, PieceVisitor visit) {
  const hdf5::Shape shape = array.shape();
  const int width = static_cast<int>(shape.size() == 2 ? shape[0] : 1);
  if (array.size() == 0) return;
  std::int64_t length = array.chunk_columns();
  std::vector<std::int64_t> firsts;
  // Chunks of another shape than ours are read only if all are there, since each costs a question.
  if (length != std::min(shape.back(), kKeysPerChunk) || (width > 1 && array.chunk_rows() > 1))
    array.RequireWritten();
  if (length > 0) {
    firsts = array.ColumnsOfStoredChunks(fill);
  } else {
    length = kKeysPerChunk;
    for (std::int64_t first = 0; first < shape.back(); first += length) firsts.push_back(first);
  }

  KeyTable piece{.width = width, .fill = fill};
  std::vector<double> slab;
  std::vector<double> row(width);
  for (const std::int64_t first : firsts) {
    const std::int64_t count = std::min(length, shape.back() - first);
    slab.resize(width * count);
    array.ReadColumns(first, count, slab.data());
    for (std::int64_t j = 0; j < count; ++j) {
      if (width == 1 && slab[j] == fill) continue;
      for (int k = 0; k < width; ++k) row[k] = slab[k * count + j];
      piece.Append(static_cast<Column>(first + j), row);
    }
    if (std::ssize(piece.values) < kValuesPerTablePiece && first != firsts.back()) continue;
    visit(piece);
    piece.Clear();
  }
}

}  // namespace unisum
