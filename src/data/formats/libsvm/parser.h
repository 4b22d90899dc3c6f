#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/row_source.h"
#include "data/io/text_chunks.h"
#include "data/schema.h"
#include "data/sparse_rows.h"

namespace unisum {

// Turns chunks of LIBSVM text into rows, with the indices as written. One for each thread.
class alignas(64) LibsvmParser {
 public:
  // Over all chunks so far.
  struct Totals {
    std::int64_t bytes = 0;
    std::int64_t greatest_index = -1;
    std::int64_t dropped_values = 0;
    bool saw_index_zero = false;
  };

  // With a schema, features outside it are dropped.
  // Unless `labelled`, a line may start with any word for a label, or with none.
  explicit LibsvmParser(const std::optional<Schema>& schema, bool labelled = true);

  // Parses up to the first bad line. The rows borrow from the parser and from the chunk.
  RowBlock Parse(const TextChunk& chunk);

  // Of the last chunk: the lines passed, and what is wrong with the next, if anything.
  std::int64_t lines() const { return lines_; }
  const std::string& fault() const { return fault_; }

  const Totals& totals() const { return totals_; }

 private:
  // Each takes the position of its subject, and returns the position after it.
  const char* ParseLine(const char* at);
  const char* ParseLabel(const char* at);
  const char* ParseEntries(const char* at);

  void EndRow(std::int64_t end, bool regular);

  bool labelled_;
  std::int64_t first_index_;
  std::int64_t index_limit_;  // The first that is too great.

  SparseRows rows_;
  std::vector<double> labels_;
  std::vector<std::string_view> spellings_;
  std::int64_t lines_ = 0;
  std::string fault_;
  Totals totals_;
};

}  // namespace unisum
