// Whether text is a table at all, before anything is known of its layout.
#include <algorithm>

#include "data/formats/formats.h"
#include "data/formats/table/detection/head.h"
#include "data/io/encoding.h"

namespace unisum {
namespace table {
namespace {

// Takes the next run of characters that are not among `gaps`.
std::string_view TakeWord(std::string_view& text, std::string_view gaps) {
  text.remove_prefix(std::min(text.find_first_not_of(gaps), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(gaps));
  text.remove_prefix(word.size());
  return word;
}

// "label index:value ...", as against "2020-01-31 16:00,1.5" or "Saved 16:00". The sample may
// have `cut` its last word.
bool IsLibsvmLine(std::string_view line, bool cut) {
  const auto is_entry = [](std::string_view word) {
    return std::ranges::count(word, ':') == 1 && word.find_first_of(",;|") == std::string::npos &&
           (IsDigit(word[0]) || word.starts_with("qid:"));
  };
  const std::string_view label = TakeWord(line, " \t");
  if (IsDate(label) && !is_entry(label)) return false;
  bool any = is_entry(label);
  for (std::string_view word; !(word = TakeWord(line, " \t")).empty(); any = true) {
    if (!is_entry(word)) return any && cut && line.empty();
  }
  return any;
}

}  // namespace
}  // namespace table

// Text is a table if more of its lines are divided into cells than are LIBSVM's. A lone column is
// one only where a table is expected.
bool LooksLikeTable(const ReadRequest& request, std::string_view head) {
  if (head.find('\0') != std::string_view::npos) return false;
  if (request.options.separator) return true;
  std::int64_t entries = 0;
  std::int64_t separated = 0;
  std::int64_t spaced = 0;
  std::optional<std::int64_t> header_tabs;
  const bool has_colon = head.find(':') != std::string_view::npos;
  while (!head.empty()) {
    std::string_view line = table::TakeWord(head, "\r\n");
    if (line.starts_with('#')) continue;
    const auto tabs = std::ranges::count(line, '\t');
    const bool is_libsvm = table::IsLibsvmLine(line.substr(0, line.find('#')), head.empty());
    if (!header_tabs && !line.empty())
      header_tabs = is_libsvm || table::HasDigit(line.substr(0, 2)) ? 0 : tabs;
    // A time of day looks like an entry, but LIBSVM text has no header.
    if (is_libsvm && (tabs == 0 || tabs != header_tabs)) {
      ++entries;
      continue;
    }
    line = table::Trimmed(line.substr(0, line.find(" #")));
    separated += line.find_first_of(",;|\t") != std::string_view::npos ? 1 : 0;
    spaced += line.find(' ') != std::string_view::npos ? 1 : 0;
  }
  if (entries > 0) return separated > entries;
  const bool expected =
      request.wants_returns() || (request.schema && !request.schema->fields.empty());
  return separated > 0 || expected || (spaced > 1 && !has_colon);
}

std::optional<TableHeading> HeadingOfTable(std::string_view head) {
  if (head.starts_with(kByteOrderMark)) head.remove_prefix(kByteOrderMark.size());
  const std::string line(table::TakeWord(head, "\r\n"));
  const std::string ended = line + '\n';
  const std::string_view text(ended.data(), line.size());
  const std::vector<table::Record> records =
      table::SplitRecords(text, table::FindDialect(text, std::nullopt));
  if (records.size() != 1) return std::nullopt;
  return TableHeading{line, table::Makeup(records[0]).figures() > 0, table::Trimmed(head).empty()};
}

}  // namespace unisum
