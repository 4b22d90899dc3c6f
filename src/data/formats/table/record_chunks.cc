#include "data/formats/table/record_chunks.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/formats/table/cursor.h"
#include "data/input_limits.h"
#include "data/load/file_order.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum::table {
namespace {

// The length of the text without a last record that ends inside quotes.
std::size_t FinishedLength(std::string_view text, const Dialect& dialect) {
  if (text.find('"') == std::string_view::npos) return text.size();
  Cursor cursor(text, dialect);
  Record record;
  while (!cursor.done()) cursor.TakeRecord(record);
  return cursor.unfinished() ? record.offset : text.size();
}

void Assign(TextChunk& chunk, const std::string& text) {
  std::ranges::copy(text, chunk.Resize(std::ssize(text)).begin());
  chunk.Select(0, std::ssize(text));
}

}  // namespace

RecordChunks::RecordChunks(Comm& comm, const InputPart& part, std::int64_t chunk_bytes,
                           const Layout& layout)
    : comm_(comm),
      lines_(comm, {part}, chunk_bytes),
      dialect_(layout.dialect),
      bytes_above_(layout.bytes_above) {}

bool RecordChunks::Next(std::span<TextChunk> chunks) {
  if (!lines_.Next(chunks)) {
    if (unfinished_.empty()) return false;
    unfinished_.clear();
    for (TextChunk& chunk : chunks) {
      Assign(chunk, "");
      chunk.fault = "a quote in this row is never closed";
    }
    return true;
  }
  DropWhatIsAbove(chunks);
  if (unfinished_.empty() && !AnyCutInQuotes(chunks)) return true;
  for (int rank = 0; rank < comm_.size(); ++rank) {
    Together(comm_, [&] {
      if (rank != comm_.rank()) return;
      for (TextChunk& chunk : chunks) Mend(chunk);
    });
    BroadcastArray(comm_, unfinished_, rank);
  }
  return true;
}

void RecordChunks::DropWhatIsAbove(std::span<TextChunk> chunks) {
  std::vector<std::int64_t> sizes;
  for (const TextChunk& chunk : chunks) sizes.push_back(std::ssize(chunk.text()));
  const std::vector<std::int64_t> starts = Starts(comm_, sizes, bytes_read_);
  for (std::size_t thread = 0; thread < chunks.size(); ++thread) {
    chunks[thread].RemovePrefix(
        std::clamp<std::int64_t>(bytes_above_ - starts[thread], 0, sizes[thread]));
  }
}

// The first chunk starts outside quotes, and so does each next one until this finds otherwise.
bool RecordChunks::AnyCutInQuotes(std::span<const TextChunk> chunks) const {
  std::vector<char> cut(chunks.size());
  const auto scan = [&](int thread) {
    const std::string_view text = chunks[thread].text();
    cut[thread] = FinishedLength(text, dialect_) < text.size() ? 1 : 0;
  };
  Together(comm_, [&] { InParallel(static_cast<int>(chunks.size()), scan); });
  return std::ranges::count(InFileOrder(comm_, cut), 1) > 0;
}

void RecordChunks::Mend(TextChunk& chunk) {
  if (!unfinished_.empty()) Assign(chunk, unfinished_.append(chunk.text()));
  const std::string_view text = chunk.text();
  const std::size_t finished = FinishedLength(text, dialect_);
  unfinished_ = text.substr(finished);
  if (!unfinished_.empty()) Assign(chunk, std::string(text.substr(0, finished)));
  if (std::ssize(unfinished_) > kMaxQuotedBytes) {
    chunk.fault =
        fmt::format("a quote in this row is not closed within {} MiB", kMaxQuotedBytes >> 20);
    unfinished_.clear();
  }
}

}  // namespace unisum::table
