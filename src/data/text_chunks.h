// Cuts a text file at line ends into chunks, which ranks and threads take in turn.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/team.h"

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

  std::string fault;  // Why the line after the text cannot be read, if it cannot.

 private:
  std::vector<char> bytes_;
  std::string_view text_;
};

// All calls are collective. Where the cuts fall depends on `chunk_bytes` alone.
class TextChunks {
 public:
  // Every rank reads its own chunks of a plain file. The coordinator decodes any other.
  static std::unique_ptr<TextChunks> Open(Team& team, const std::string& path,
                                          std::int64_t chunk_bytes);
  virtual ~TextChunks() = default;

  // Fills this rank's chunks of the next round, some perhaps with nothing; false at the end.
  // File order is by rank, then by chunk.
  virtual bool Next(std::span<TextChunk> chunks) = 0;

  std::int64_t file_size() const { return file_size_; }

 protected:
  explicit TextChunks(std::int64_t file_size) : file_size_(file_size) {}

 private:
  std::int64_t file_size_;
};

}  // namespace unisum
