// Cuts text files at line ends into chunks, which ranks and threads take in turn.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/row_source.h"
#include "support/communicator.h"

namespace unisum {

// Whole lines, which end in LF, CRLF or CR. A line feed follows the text, and there are kMargin
// readable bytes on either side, so that a parser need not watch for the edges.
class TextChunk {
 public:
  static constexpr std::int64_t kMargin = 64;

  // Makes room for `size` bytes, keeping those already there.
  std::span<char> Resize(std::int64_t size);
  // Declares which of them are the text.
  void Select(std::int64_t begin, std::int64_t end);
  void RemovePrefix(std::int64_t bytes) { text_.remove_prefix(bytes); }

  std::string_view text() const { return text_; }

  static constexpr std::int64_t kNoPart = -1;
  std::int64_t part = kNoPart;  // The one that the text is from, unless the chunk is idle.
  std::string fault;            // Why the line after the text cannot be read, if it cannot.

 private:
  std::vector<char> bytes_;
  std::string_view text_;
};

// All calls are collective. Where the cuts fall depends on the parts and `chunk_bytes` alone.
// Every rank reads its own chunks of a plain file. Any other is decoded by one rank: as one chunk,
// side by side with other parts; or, if it is alone or large, as a stream that is handed out.
class TextChunks {
 public:
  TextChunks(Comm& comm, std::vector<InputPart> parts, std::int64_t chunk_bytes);
  ~TextChunks();

  // Fills this rank's chunks of the next round, some perhaps with nothing; false at the end.
  // File order is by rank, then by chunk.
  bool Next(std::span<TextChunk> chunks);
  double progress() const;  // As RowSource's.

 private:
  struct Position {
    std::int64_t part = 0;
    std::int64_t offset = 0;
  };
  class Stream;

  bool IsStreamed(const InputPart& part) const;
  std::vector<Position> PlanRound(std::int64_t workspaces);
  void Read(Position start, TextChunk& chunk) const;

  Comm& comm_;
  std::vector<InputPart> parts_;
  std::int64_t chunk_bytes_;
  Position next_;
  std::unique_ptr<Stream> stream_;  // Of the next part, while it is being handed out.
};

}  // namespace unisum
