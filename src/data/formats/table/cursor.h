// The syntax of a delimited table: records, cells and quotes.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace unisum::table {

// How a file writes its cells.
struct Dialect {
  char separator = ',';
  bool escapes = false;   // Inside quotes, a backslash escapes the next character, as in Spark.
  std::size_t width = 0;  // A record with fewer cells is filled up with empty ones.
};

struct Record {
  std::int64_t offset = 0;              // In the text.
  std::int64_t line = 0;                // The line ends before it.
  std::vector<std::string_view> cells;  // At most one more than a table may have.
  bool blank = false;                   // The line has not even a separator or a quote.

  std::size_t FilledWidth() const;  // Up to the last cell that is not empty.
};

// Without the spaces, breaking or not, at either end.
std::string_view Trimmed(std::string_view text);

// Walks over text that a line feed follows. A quote is special only at the start of a cell.
class Cursor {
 public:
  Cursor(std::string_view text, const Dialect& dialect)
      : begin_(text.data()), at_(begin_), end_(begin_ + text.size()), dialect_(dialect) {}

  bool done() const { return at_ >= end_; }
  const char* at() const { return at_; }
  const char* end() const { return end_; }
  std::int64_t lines() const { return lines_; }
  // Whether the text ended inside quotes.
  bool unfinished() const { return unfinished_; }
  // Whether quotes have spanned lines and then closed inside a cell, as a stray one does.
  bool strayed() const { return strayed_; }

  // The cells so far that began with a quote, and did not end with the one that closed it.
  std::int64_t misquoted() const { return misquoted_; }

  bool EndsCell(char c) const { return c == dialect_.separator || c == '\n' || c == '\r'; }

  // Moves to the end of the cell, and returns it trimmed and without its outer quotes.
  std::string_view TakeCell();
  // For a caller that has read unquoted text on this line itself.
  void MoveTo(const char* position) { at_ = position; }

  // From the end of a cell: moves to the next in the record, if there is one.
  bool NextCell() {
    if (*at_ != dialect_.separator) return false;
    ++at_;
    return true;
  }
  // From the end of a record's last cell.
  void NextRecord() {
    at_ += at_[0] == '\r' && at_[1] == '\n' ? 2 : 1;
    ++lines_;
  }

  void TakeRecord(Record& record);

 private:
  void PassQuotes();

  const char* begin_;
  const char* at_;
  const char* end_;
  Dialect dialect_;
  std::int64_t lines_ = 0;
  std::int64_t misquoted_ = 0;
  bool unfinished_ = false;
  bool strayed_ = false;
};

}  // namespace unisum::table
