#include "data/text_chunks.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "data/byte_stream.h"
#include "data/encoding.h"
#include "data/input_limits.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr std::int64_t kFirstLookAhead = 4096;

// Whether a line starts at `position`, which is inside the bytes and not their first.
bool StartsLine(std::span<const char> bytes, std::int64_t position) {
  const char before = bytes[position - 1];
  return before == '\n' || (before == '\r' && bytes[position] != '\n');
}

// The first line start at or after `from`, or the size if there is none.
std::int64_t NextLineStart(std::span<const char> bytes, std::int64_t from) {
  while (from < std::ssize(bytes) && !StartsLine(bytes, from)) ++from;
  return std::min(from, std::ssize(bytes));
}

// The last line start, or 0.
std::int64_t LastLineStart(std::span<const char> bytes) {
  std::int64_t position = std::max<std::int64_t>(std::ssize(bytes) - 1, 0);
  while (position > 0 && !StartsLine(bytes, position)) --position;
  return position;
}

std::int64_t MarkLength(std::span<const char> start) {
  const bool marked = std::string_view(start.data(), start.size()).starts_with(kByteOrderMark);
  return marked ? std::ssize(kByteOrderMark) : 0;
}

std::string LineTooLong() {
  return fmt::format("the line is longer than the limit of {} MiB", kMaxLineBytes >> 20);
}

// Chunk k is the lines that start among bytes [k, k + 1) * chunk_bytes.
class PlainChunks final : public TextChunks {
 public:
  PlainChunks(Team& team, const std::string& path, std::int64_t file_size, std::int64_t chunk_bytes)
      : TextChunks(file_size), team_(team), chunk_bytes_(chunk_bytes) {
    Together(team, [&] { file_ = std::make_unique<InputFile>(path); });
  }

  bool Next(std::span<TextChunk> chunks) override {
    if (next_chunk_ * chunk_bytes_ >= file_size()) return false;
    const std::int64_t first = next_chunk_ + std::ssize(chunks) * team_.rank();
    next_chunk_ += std::ssize(chunks) * team_.size();
    const auto read = [&](int lane) { Read((first + lane) * chunk_bytes_, chunks[lane]); };
    Together(team_, [&] { InParallel(static_cast<int>(chunks.size()), read); });
    return true;
  }

 private:
  void Read(std::int64_t start, TextChunk& chunk) const {
    std::span<char> bytes = chunk.Resize(0);
    if (start >= file_size()) return chunk.Select(0, 0);

    // The byte before tells whether a line starts at `start`.
    const std::int64_t origin = std::max<std::int64_t>(start - 1, 0);
    const std::int64_t nominal_end = start + chunk_bytes_ - origin;
    const std::int64_t available = file_size() - origin;
    std::int64_t end = 0;
    std::int64_t begin = 0;
    for (std::int64_t ahead = kFirstLookAhead; end == std::ssize(bytes) && end < available;
         ahead *= 4) {
      const std::int64_t have = end;
      bytes = chunk.Resize(std::min(nominal_end + ahead, available));
      if (have + file_->ReadAt(origin + have, bytes.subspan(have)) < std::ssize(bytes)) {
        chunk.fault = "the file is shorter than it was, or than it is on another host";
        return chunk.Select(0, 0);
      }
      begin = start == 0 ? MarkLength(bytes) : NextLineStart(bytes, 1);
      if (start > 0 && begin >= nominal_end) return chunk.Select(0, 0);
      end = NextLineStart(bytes, std::max(have, nominal_end));
      if (end == std::ssize(bytes) && end - nominal_end >= kMaxLineBytes) {
        chunk.fault = LineTooLong();
        return chunk.Select(begin, std::max(begin, LastLineStart(bytes)));
      }
    }
    chunk.Select(begin, end);
  }

  Team& team_;
  std::int64_t chunk_bytes_;
  std::unique_ptr<InputFile> file_;
  std::int64_t next_chunk_ = 0;
};

// The coordinator reads a stream from start to end, and hands out the chunks.
class StreamedChunks final : public TextChunks {
 public:
  StreamedChunks(Team& team, std::unique_ptr<ByteStream> stream, std::int64_t file_size,
                 std::int64_t chunk_bytes)
      : TextChunks(file_size), team_(team), stream_(std::move(stream)), chunk_bytes_(chunk_bytes) {}

  bool Next(std::span<TextChunk> chunks) override {
    team_.Broadcast(BytesOf(ended_), 0);
    if (ended_) return false;
    if (!team_.is_coordinator()) {
      for (TextChunk& chunk : chunks) Receive(chunk);
      return true;
    }
    for (TextChunk& chunk : chunks) Decode(chunk);
    for (int rank = 1; rank < team_.size(); ++rank) {
      for (std::size_t lane = 0; lane < chunks.size(); ++lane) {
        Decode(outgoing_);
        Send(outgoing_, rank);
      }
    }
    return true;
  }

 private:
  // A failure travels with the chunk, because other ranks are waiting for theirs.
  void Decode(TextChunk& chunk) {
    try {
      if (!ended_) return DecodeLines(chunk);
      chunk.fault.clear();
    } catch (const std::exception& error) {
      chunk.fault = error.what();
      ended_ = true;
    }
    chunk.Resize(0);
    chunk.Select(0, 0);
  }

  void DecodeLines(TextChunk& chunk) {
    std::span<char> bytes = chunk.Resize(std::ssize(unfinished_line_));
    std::ranges::copy(unfinished_line_, bytes.begin());
    std::int64_t end = 0;
    while (end == 0 && !ended_) {
      const std::int64_t have = std::ssize(bytes);
      if (have >= kMaxLineBytes) throw std::length_error(LineTooLong());
      const std::int64_t wanted = std::max(chunk_bytes_, have);
      bytes = chunk.Resize(have + wanted);
      const std::int64_t count = stream_->Read(bytes.subspan(have));
      bytes = bytes.first(have + count);
      ended_ = count < wanted;
      chunk.fault = stream_->fault();
      end = ended_ && chunk.fault.empty() ? std::ssize(bytes) : LastLineStart(bytes);
    }
    unfinished_line_.assign(bytes.begin() + end, bytes.end());
    chunk.Select(std::exchange(at_start_, false) ? MarkLength(bytes.first(end)) : 0, end);
  }

  struct Lengths {
    std::int64_t text = 0;
    std::int64_t fault = 0;
  };

  void Send(const TextChunk& chunk, int rank) {
    Lengths lengths{std::ssize(chunk.text()), std::ssize(chunk.fault)};
    team_.Send(BytesOf(lengths), rank);
    team_.Send(std::as_bytes(std::span(chunk.text())), rank);
    team_.Send(std::as_bytes(std::span(chunk.fault)), rank);
  }

  void Receive(TextChunk& chunk) {
    Lengths lengths;
    team_.Receive(BytesOf(lengths), 0);
    team_.Receive(std::as_writable_bytes(chunk.Resize(lengths.text)), 0);
    chunk.Select(0, lengths.text);
    chunk.fault.resize(lengths.fault);
    team_.Receive(std::as_writable_bytes(std::span(chunk.fault)), 0);
  }

  Team& team_;
  std::unique_ptr<ByteStream> stream_;
  std::int64_t chunk_bytes_;
  std::string unfinished_line_;
  TextChunk outgoing_;
  bool at_start_ = true;
  bool ended_ = false;
};

}  // namespace

std::span<char> TextChunk::Resize(std::int64_t size) {
  const std::size_t needed = size + 2 * kMargin;
  if (needed > bytes_.size()) bytes_.resize(needed);
  return std::span(bytes_).subspan(kMargin, size);
}

void TextChunk::Select(std::int64_t begin, std::int64_t end) {
  bytes_[kMargin + end] = '\n';
  text_ = std::string_view(&bytes_[kMargin + begin], end - begin);
}

std::unique_ptr<TextChunks> TextChunks::Open(Team& team, const std::string& path,
                                             std::int64_t chunk_bytes) {
  std::unique_ptr<ByteStream> stream;
  std::int64_t file_size = 0;
  bool verbatim = false;
  OnCoordinator(team, [&] {
    stream = std::make_unique<ByteStream>(path);
    file_size = stream->file_size();
    verbatim = stream->verbatim();
  });
  team.Broadcast(BytesOf(file_size), 0);
  team.Broadcast(BytesOf(verbatim), 0);
  if (verbatim) return std::make_unique<PlainChunks>(team, path, file_size, chunk_bytes);
  return std::make_unique<StreamedChunks>(team, std::move(stream), file_size, chunk_bytes);
}

}  // namespace unisum
