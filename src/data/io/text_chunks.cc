#include "data/io/text_chunks.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "data/input_limits.h"
#include "data/io/byte_stream.h"
#include "data/io/encoding.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr std::int64_t kFirstLookAhead = 4096;
// A rank decodes about this many chunks' worth of compressed bytes in a round, at most.
constexpr std::int64_t kChunksDecodedAtOnce = 64;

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

void MakeIdle(TextChunk& chunk) {
  chunk.part = TextChunk::kNoPart;
  chunk.fault.clear();
  chunk.Resize(0);
  chunk.Select(0, 0);
}

// The lines that start among `size` bytes of a plain file, from `start`.
void ReadLines(const InputPart& part, std::int64_t start, std::int64_t size, TextChunk& chunk) {
  const InputFile file(part.path);
  std::span<char> bytes = chunk.Resize(0);

  // The byte before tells whether a line starts at `start`.
  const std::int64_t origin = std::max<std::int64_t>(start - 1, 0);
  const std::int64_t nominal_end = start + size - origin;
  const std::int64_t available = part.size - origin;
  std::int64_t end = 0;
  std::int64_t begin = 0;
  for (std::int64_t ahead = kFirstLookAhead; end == std::ssize(bytes) && end < available;
       ahead *= 4) {
    const std::int64_t have = end;
    bytes = chunk.Resize(std::min(nominal_end + ahead, available));
    if (have + file.ReadAt(origin + have, bytes.subspan(have)) < std::ssize(bytes)) {
      chunk.fault = "the file is shorter than it was";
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

}  // namespace

// Decodes a file from start to end, a chunk at a time.
class LineDecoder {
 public:
  LineDecoder(const InputPart& part, std::int64_t chunk_bytes)
      : stream_(part.path, part.encoding), chunk_bytes_(chunk_bytes) {}

  bool ended() const { return ended_; }

  // A failure travels with the chunk, because other ranks may be waiting for theirs.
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

  void DecodeAll(TextChunk& whole) {
    std::int64_t size = 0;
    for (TextChunk piece; !ended_; size += std::ssize(piece.text())) {
      Decode(piece);
      std::ranges::copy(piece.text(), whole.Resize(size + std::ssize(piece.text())).begin() + size);
      whole.fault = piece.fault;
    }
    whole.Select(0, size);
  }

 private:
  void DecodeLines(TextChunk& chunk) {
    std::span<char> bytes = chunk.Resize(std::ssize(unfinished_line_));
    std::ranges::copy(unfinished_line_, bytes.begin());
    std::int64_t end = 0;
    while (end == 0 && !ended_) {
      const std::int64_t have = std::ssize(bytes);
      if (have >= kMaxLineBytes) throw std::length_error(LineTooLong());
      const std::int64_t wanted = std::max(chunk_bytes_, have);
      bytes = chunk.Resize(have + wanted);
      const std::int64_t count = stream_.Read(bytes.subspan(have));
      bytes = bytes.first(have + count);
      ended_ = count < wanted;
      chunk.fault = stream_.fault();
      end = ended_ && chunk.fault.empty() ? std::ssize(bytes) : LastLineStart(bytes);
    }
    unfinished_line_.assign(bytes.begin() + end, bytes.end());
    chunk.Select(std::exchange(at_start_, false) ? MarkLength(bytes.first(end)) : 0, end);
  }

  ByteStream stream_;
  std::int64_t chunk_bytes_;
  std::string unfinished_line_;
  bool at_start_ = true;
  bool ended_ = false;
};

// One rank decodes a file, and hands out the chunks.
class TextChunks::Stream {
 public:
  Stream(Comm& comm, int root, const InputPart& part, std::int64_t chunk_bytes)
      : comm_(comm), root_(root) {
    Together(comm, [&] {
      if (comm.rank() == root) decoder_ = std::make_unique<LineDecoder>(part, chunk_bytes);
    });
  }

  // Fills a round of chunks, and returns whether it was the last.
  bool HandOut(std::span<TextChunk> chunks) {
    if (decoder_) {
      for (int rank = 0; rank < comm_.size(); ++rank) {
        for (TextChunk& chunk : chunks) {
          decoder_->Decode(rank == root_ ? chunk : outgoing_);
          if (rank != root_) Send(outgoing_, rank);
        }
      }
    } else {
      for (TextChunk& chunk : chunks) Receive(chunk);
    }
    bool ended = decoder_ && decoder_->ended();
    comm_.Broadcast(BytesOf(ended), root_);
    return ended;
  }

 private:
  struct Lengths {
    std::int64_t text = 0;
    std::int64_t fault = 0;
  };

  void Send(const TextChunk& chunk, int rank) {
    Lengths lengths{std::ssize(chunk.text()), std::ssize(chunk.fault)};
    comm_.Send(BytesOf(lengths), rank);
    comm_.Send(std::as_bytes(std::span(chunk.text())), rank);
    comm_.Send(std::as_bytes(std::span(chunk.fault)), rank);
  }

  void Receive(TextChunk& chunk) {
    Lengths lengths;
    comm_.Receive(BytesOf(lengths), root_);
    comm_.Receive(std::as_writable_bytes(chunk.Resize(lengths.text)), root_);
    chunk.Select(0, lengths.text);
    chunk.fault.resize(lengths.fault);
    comm_.Receive(std::as_writable_bytes(std::span(chunk.fault)), root_);
  }

  Comm& comm_;
  int root_;
  std::unique_ptr<LineDecoder> decoder_;  // On the root.
  TextChunk outgoing_;
};

std::span<char> TextChunk::Resize(std::int64_t size) {
  const std::size_t needed = size + 2 * kMargin;
  if (needed > bytes_.size()) bytes_.resize(needed);
  return std::span(bytes_).subspan(kMargin, size);
}

void TextChunk::Select(std::int64_t begin, std::int64_t end) {
  bytes_[kMargin + end] = '\n';
  text_ = std::string_view(&bytes_[kMargin + begin], end - begin);
}

TextChunks::TextChunks(Comm& comm, std::vector<InputPart> parts, std::int64_t chunk_bytes)
    : comm_(comm), parts_(std::move(parts)), chunk_bytes_(chunk_bytes) {}

TextChunks::~TextChunks() = default;

bool TextChunks::Next(std::span<TextChunk> chunks) {
  if (next_.part == std::ssize(parts_)) return false;
  if (const InputPart& part = parts_[next_.part]; IsStreamed(part)) {
    const auto root = static_cast<int>(next_.part % comm_.size());
    if (!stream_) stream_ = std::make_unique<Stream>(comm_, root, part, chunk_bytes_);
    for (TextChunk& chunk : chunks) chunk.part = next_.part;
    if (stream_->HandOut(chunks)) {
      stream_.reset();
      ++next_.part;
    }
    return true;
  }
  const std::vector<Position> round = PlanRound(std::ssize(chunks));
  const auto mine = Part(std::span(round), comm_.rank(), comm_.size());
  const auto read = [&](int thread) {
    MakeIdle(chunks[thread]);
    if (thread < std::ssize(mine)) Read(mine[thread], chunks[thread]);
  };
  Together(comm_, [&] { InParallel(static_cast<int>(chunks.size()), read); });
  return true;
}

double TextChunks::progress() const {
  auto done = static_cast<double>(next_.offset);
  double all = 0;
  for (std::int64_t part = 0; part < std::ssize(parts_); ++part) {
    all += static_cast<double>(parts_[part].size);
    if (part < next_.part) done += static_cast<double>(parts_[part].size);
  }
  return stream_ ? 0 : done / all;
}

bool TextChunks::IsStreamed(const InputPart& part) const {
  return !part.verbatim && (parts_.size() == 1 || part.size > kChunksDecodedAtOnce * chunk_bytes_);
}

// Where the chunks of all ranks start.
std::vector<TextChunks::Position> TextChunks::PlanRound(std::int64_t workspaces) {
  std::vector<Position> round;
  std::int64_t room = kChunksDecodedAtOnce * chunk_bytes_ * comm_.size();
  while (std::ssize(round) < workspaces * comm_.size() && next_.part < std::ssize(parts_)) {
    const InputPart& part = parts_[next_.part];
    if (!part.verbatim) room -= part.size;
    if (IsStreamed(part) || room < 0) break;
    round.push_back(next_);
    next_.offset += part.verbatim ? chunk_bytes_ : part.size;
    if (next_.offset >= part.size) next_ = {.part = next_.part + 1};
  }
  return round;
}

void TextChunks::Read(Position start, TextChunk& chunk) const {
  const InputPart& part = parts_[start.part];
  chunk.part = start.part;
  if (part.verbatim) return ReadLines(part, start.offset, chunk_bytes_, chunk);
  LineDecoder(part, chunk_bytes_).DecodeAll(chunk);
}

}  // namespace unisum
