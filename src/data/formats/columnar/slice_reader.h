#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/formats/columnar/array.h"
#include "data/formats/table/cell_reader.h"
#include "data/io/arrow_plugin.h"

namespace unisum::columnar {

// A batch with an array for each of a part's columns. Those that were not read are null.
struct Arrays {
  ArrowBatch batch;
  std::vector<Array> columns;
};

struct Slice {
  std::shared_ptr<const Arrays> arrays;
  Range rows;
};

// Turns slices into blocks of cells, column by column. One for each thread.
class alignas(64) SliceReader {
 public:
  struct Outcome {
    std::int64_t bytes = 0;  // Of the cells in use.
    std::int64_t unlabelled = 0;
    std::int64_t first_unlabelled = 0;
    std::int64_t fault_line = std::numeric_limits<std::int64_t>::max();
    std::string fault;  // The first, by rows and then by columns.
  };

  explicit SliceReader(const table::Layout& layout);

  // The rows are numbered on from `first_line`.
  Outcome Read(std::span<const Slice> slices, std::int64_t first_line, table::CellBlock& block);

 private:
  void Append(const Slice& slice);
  void TakeLabels(std::size_t column);
  // Of the chosen rows from `first` on, as far as `values` goes.
  void ReadNumbers(std::size_t column, std::int64_t first, std::span<double> values) const;
  void TakeNumbers(std::size_t column, Range chosen);
  void TakeWords(std::size_t column);
  void TakeTexts(std::size_t column);
  void TakeVectors(std::size_t column);
  void KeepCells();
  // The slow way, by the text of a chosen row's cell. It goes to `place` among the new rows.
  table::Reading Store(std::size_t column, std::int64_t row, std::int64_t place);
  void Fail(std::int64_t row, const std::string& fault);

  const table::Layout& layout_;
  table::CellReader reader_;
  std::vector<double> missing_numbers_;  // Those of --missing.
  table::CellBlock* block_ = nullptr;
  Outcome outcome_;

  // Of the slice at hand.
  const std::vector<Array>* columns_ = nullptr;
  std::vector<std::int64_t> chosen_;  // The rows that have a label.
  std::int64_t line_of_row_0_ = 0;

  std::vector<double> numbers_;
  std::string room_;
};

}  // namespace unisum::columnar
