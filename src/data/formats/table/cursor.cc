#include "data/formats/table/cursor.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "data/input_limits.h"

namespace unisum::table {

std::size_t Record::FilledWidth() const {
  return cells.rend() - std::find_if_not(cells.rbegin(), cells.rend(),
                                         [](std::string_view cell) { return cell.empty(); });
}

std::string_view Trimmed(std::string_view text) {
  const auto visible = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (visible(text.front()) && visible(text.back()))) return text;

  // The last is the no-break space of the legacy code pages, unless it ends a UTF-8 character.
  constexpr std::array<std::string_view, 10> kSpaces = {
      " ", "\t", "\r", "\n", "\x1A", "\u00A0", "\u202F", "\u200B", "\uFEFF", "\xA0"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      const bool in_character = space == "\xA0" && text.size() > 1 && (text.end()[-2] & 0x80) != 0;
      if (text.ends_with(space) && !in_character) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string_view Cursor::TakeCell() {
  while (*at_ == ' ') ++at_;
  const char* const first = at_;
  const std::int64_t first_line = lines_;
  if (*first == '"') PassQuotes();
  const char* const after_quotes = at_;
  while (!EndsCell(*at_)) ++at_;
  const bool quoted = *first == '"' && !unfinished_ && Trimmed({after_quotes, at_}).empty();
  misquoted_ += *first == '"' && !quoted ? 1 : 0;
  strayed_ |= !quoted && lines_ > first_line;
  return quoted ? Trimmed({first + 1, after_quotes - 1}) : Trimmed({first, at_});
}

// A doubled quote closes and opens again.
void Cursor::PassQuotes() {
  while (*at_ == '"') {
    for (++at_; (at_ += std::strcspn(at_, "\"\\\r\n")) < end_ && *at_ != '"'; ++at_) {
      if (*at_ == '\n' || (*at_ == '\r' && at_[1] != '\n')) ++lines_;
      if (dialect_.escapes && *at_ == '\\' && (at_[1] == '"' || at_[1] == '\\')) ++at_;
    }
    unfinished_ = at_ == end_;
    if (!unfinished_) ++at_;
  }
}

void Cursor::TakeRecord(Record& record) {
  record.offset = at_ - begin_;
  record.line = lines_;
  const char* const first = at_;
  record.cells.assign(1, TakeCell());
  record.blank = *at_ != dialect_.separator && Trimmed({first, at_}).empty();
  while (NextCell()) {
    const std::string_view cell = TakeCell();
    if (std::ssize(record.cells) <= kMaxColumns) record.cells.push_back(cell);
  }
  if (record.cells.size() < dialect_.width) record.cells.resize(dialect_.width);
  NextRecord();
}

}  // namespace unisum::table
