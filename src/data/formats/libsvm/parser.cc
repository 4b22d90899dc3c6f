#include "data/formats/libsvm/parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "data/formats/libsvm/tokens.h"
#include "data/input_limits.h"

namespace unisum {
namespace {

using libsvm::BadLine;

constexpr std::int64_t kShortestEntry = 4;  // " 1:1"

const char* SkipBlanks(const char* at) {
  while (libsvm::IsBlank(*at)) ++at;
  return at;
}

}  // namespace

LibsvmParser::LibsvmParser(const std::optional<Schema>& schema, bool labelled)
    : labelled_(labelled),
      first_index_(schema ? schema->index_base : 0),
      index_limit_(schema ? first_index_ + schema->features : kMaxFeatureIndex + 1) {}

RowBlock LibsvmParser::Parse(const TextChunk& chunk) {
  const std::string_view text = chunk.text();
  rows_.Reset(std::ssize(text) / kShortestEntry);
  labels_.clear();
  spellings_.clear();
  lines_ = 0;
  fault_ = chunk.fault;
  totals_.bytes += std::ssize(text);
  try {
    for (const char* at = text.data(); at < text.data() + text.size(); ++lines_) at = ParseLine(at);
  } catch (const BadLine& error) {
    fault_ = error.what();
  }
  return {rows_.View(), {labels_}, spellings_};
}

const char* LibsvmParser::ParseLine(const char* at) {
  at = SkipBlanks(at);
  if (!libsvm::EndsWord(*at)) at = ParseEntries(ParseLabel(at));
  while (!libsvm::IsLineEnd(*at)) ++at;  // A comment.
  return at + (at[0] == '\r' && at[1] == '\n' ? 2 : 1);
}

const char* LibsvmParser::ParseLabel(const char* at) {
  const std::string_view word = libsvm::WordAt(at);
  if (!labelled_) {
    labels_.push_back(0);
    return word.find(':') == std::string_view::npos ? SkipBlanks(at + word.size()) : at;
  }
  labels_.push_back(libsvm::ReadLabel(word));
  spellings_.push_back(word);
  return SkipBlanks(at + word.size());
}

const char* LibsvmParser::ParseEntries(const char* at) {
  Column* const indices = rows_.indices();
  double* const values = rows_.values();
  std::int64_t end = rows_.entries();
  std::int64_t previous = -1;
  bool regular = true;  // Rising indices and no zeros.
  for (;;) {
    libsvm::Entry entry;
    if (const char* after = libsvm::ReadUsualEntry(at, entry)) [[likely]] {
      at = after;
      if (*at == ' ') [[likely]]
        ++at;
    } else {
      const char* next = SkipBlanks(at);
      if (libsvm::EndsWord(*next)) break;
      if (std::exchange(at, next) != next) continue;
      const std::string_view word = libsvm::WordAt(at);
      at += word.size();
      if (word.starts_with("qid:")) continue;
      entry = libsvm::ReadEntry(word);
    }
    if (entry.index <= previous || entry.value == 0) [[unlikely]]
      regular = false;
    previous = entry.index;
    indices[end] = entry.index;
    values[end++] = entry.value;
  }
  EndRow(end, regular);
  return at;
}

void LibsvmParser::EndRow(std::int64_t end, bool regular) {
  if (end == rows_.entries()) return rows_.EndRow(end);
  if (const std::optional<Column> twice = regular ? std::nullopt : rows_.SortRow(end)) {
    throw BadLine(fmt::format("duplicate feature index {}", *twice));
  }

  const std::int64_t least = rows_.indices()[rows_.entries()];
  const std::int64_t greatest = rows_.indices()[end - 1];
  totals_.saw_index_zero |= least == 0;
  totals_.greatest_index = std::max(totals_.greatest_index, greatest);

  if (regular && least >= first_index_ && greatest < index_limit_) return rows_.EndRow(end);
  totals_.dropped_values += rows_.FilterAndEndRow(end, first_index_, index_limit_);
}

}  // namespace unisum
