#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "data/formats/table/detection/layout.h"
#include "data/io/text_chunks.h"

namespace unisum::table {

// Chunks of whole records, from a table's first row on. They are cut at line ends; where such a cut
// falls inside quotes, the start of the record is handed on to the chunk in which it ends.
class RecordChunks {
 public:
  RecordChunks(Comm& comm, const InputPart& part, std::int64_t chunk_bytes, const Layout& layout);

  // Collective, as TextChunks::Next.
  bool Next(std::span<TextChunk> chunks);
  std::int64_t bytes_read() const { return bytes_read_; }
  double progress() const { return lines_.progress(); }

 private:
  void DropWhatIsAbove(std::span<TextChunk> chunks);
  bool AnyCutInQuotes(std::span<const TextChunk> chunks) const;
  void Mend(TextChunk& chunk);

  Comm& comm_;
  TextChunks lines_;
  Dialect dialect_;
  std::int64_t bytes_above_;
  std::int64_t bytes_read_ = 0;
  std::string unfinished_;  // The same on every rank between rounds.
};

}  // namespace unisum::table
