#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "data/formats/table/cell_reader.h"
#include "data/formats/table/cursor.h"
#include "data/formats/table/detection/layout.h"
#include "data/io/text_chunks.h"

namespace unisum::table {

// Turns chunks of whole records into blocks of cells. One for each thread.
class alignas(64) Parser {
 public:
  enum class Stop : std::uint8_t { kEndOfChunk, kNote, kFault };

  // Records of some kind that were passed over.
  struct Skipped {
    std::int64_t count = 0;
    std::int64_t first_line = 0;

    void Add(const Skipped& more, std::int64_t lines_above) {
      if (count == 0) first_line = lines_above + more.first_line;
      count += more.count;
    }
  };

  // Lines count from the start of the chunk.
  struct Outcome {
    Stop stop = Stop::kEndOfChunk;
    std::int64_t lines = 0;     // Passed before the stop.
    std::int64_t rows_end = 0;  // Passed up to the end of the last row.
    Skipped unlabelled;
    Skipped doubtful;  // Void, but as wide as a row.
    Skipped empty;     // Not skipped, since they need an answer.
    Skipped headers;   // Repeats, as in files that were joined end to end.
  };

  explicit Parser(const Layout& layout);

  // Parses up to the first record that is neither a row nor void.
  Outcome Parse(const TextChunk& chunk, CellBlock& block);

  // What is wrong, after a kFault; the text from the record on, after any stop.
  const std::string& fault() const { return fault_; }
  std::string_view rest() const { return rest_; }

 private:
  void MakeRoom();
  double* Numbers() const { return block_->numbers.data() + block_->rows * layout_.slots.numbers; }
  // Takes a record that is surely a row and has nothing amiss, or else returns false.
  bool TakePlainRow(Cursor& cursor);
  // Takes cells and their separators while they are plain, and returns the column it stops at.
  std::size_t TakePlainDecimals(Cursor& cursor, std::size_t column) const;
  bool TakePlainNumber(Cursor& cursor, double& value) const;
  // Leaves a fault if it returns kWrong.
  Reading StoreRecord(const Record& record);
  Reading Store(const TableColumn& column, std::string_view cell);
  // Both take a cursor at the start of the row.
  void EndRow(const Cursor& start);
  void KeepCells(Cursor cursor);

  const Layout& layout_;
  CellReader reader_;
  bool reads_quickly_;  // Whether a plain number needs no second look.
  bool has_label_;
  // From each column on, how many hold numbers for consecutive slots. The last is not counted.
  std::vector<std::size_t> runs_;
  CellBlock* block_ = nullptr;
  // Of the record at hand, until it is known to be a row.
  std::string_view spelling_;
  std::vector<std::string_view> texts_;
  std::vector<std::string_view> written_;  // Its cells, with their quotes and spaces.
  std::string fault_;
  std::string_view rest_;
};

}  // namespace unisum::table
