#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "data/io/hdf5.h"
#include "data/schema.h"
#include "data/sparse_rows.h"
#include "kernels/matrix_view.h"
#include "support/pages.h"
#include "support/threads.h"

namespace unisum {

// A matrix in an HDF5 file: an array, flattened to rows, or a group of compressed sparse rows.
class Hdf5Matrix {
 public:
  // Holds the rows last read into it.
  struct Buffer {
    Scratch<std::byte> dense;
    SparseRows sparse;
    Scratch<std::int64_t> offsets;
    Scratch<std::int64_t> indices;
    std::int64_t dropped_values = 0;  // In all reads so far.
  };

  struct Facts {
    std::int64_t rows = 0;
    std::int64_t columns = 0;
    std::int64_t bytes = 0;  // In the file, without compression.
    bool single_precision = false;
    std::int64_t buffer_bytes_per_row = 0;  // On average.
    std::int64_t chunk_rows = 1;            // Runs of so many rows share few chunks, or none.
    bool sparse = false;
  };

  // With a schema, a dense matrix must have its width, and a sparse one is cut to it.
  static std::unique_ptr<Hdf5Matrix> Open(const hdf5::File& file, const std::string& name,
                                          const std::optional<Schema>& schema);
  virtual ~Hdf5Matrix() = default;

  const Facts& facts() const { return facts_; }
  virtual MatrixView Read(Range rows, Buffer& buffer) const = 0;

 protected:
  Facts facts_;
};

// Throws unless all of these rows of an array are finite.
template <class Real>
void RequireFinite(const hdf5::Object& array, Range rows, std::int64_t width, const Real* values);

}  // namespace unisum
