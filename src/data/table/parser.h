#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "data/row_source.h"
#include "data/table/cursor.h"
#include "data/table/layout.h"
#include "data/text_chunks.h"

namespace unisum::table {

// Turns chunks of whole records into dense rows, with NaN for a missing number. One for each
// thread.
class alignas(64) Parser {
 public:
  enum class Stop : std::uint8_t { kEndOfChunk, kNote, kFault };

  struct Outcome {
    std::int64_t lines = 0;  // Passed before the stop.
    Stop stop = Stop::kEndOfChunk;
  };

  explicit Parser(const Layout& layout) : layout_(layout) {}

  // Parses up to the first record that is neither a row nor void.
  Outcome Parse(const TextChunk& chunk);

  // The rows of the last chunk, given the lines of the file above it. Call it once.
  RowBlock Rows(std::int64_t lines_above);
  // What is wrong, after a kFault; the text from the record on, after any stop.
  const std::string& fault() const { return fault_; }
  std::string_view rest() const { return rest_; }

 private:
  static constexpr std::size_t kNowhere = -1;

  // Returns the first column that is wrong or absent, or kNowhere.
  std::size_t TakeRow(Cursor& cursor, double* row) const;
  // Takes cells and their separators while they are plain, and returns the column it stops at.
  std::size_t TakeShortDecimals(Cursor& cursor, std::size_t column, double* row) const;
  bool TakeNumber(Cursor& cursor, double& value) const;
  bool ReadUnusual(std::string_view cell, double& value) const;
  std::string Explain(const Record& record, std::size_t column) const;

  const Layout& layout_;
  std::vector<double> values_;
  std::vector<std::int64_t> lines_;
  std::vector<double> labels_;
  std::string fault_;
  std::string_view rest_;
};

}  // namespace unisum::table
