// Any bytes are either refused with an InputError, or read as a sound shard.
#include <sys/mman.h>
#include <unistd.h>

#include <string>

#include "sound_shard.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

class MemoryFile {
 public:
  // Returns a path.
  std::string Hold(std::string_view bytes) const {
    Demand(ftruncate(file_, 0) == 0 &&
           pwrite(file_, bytes.data(), bytes.size(), 0) == std::ssize(bytes));
    return "/proc/self/fd/" + std::to_string(file_);
  }

 private:
  int file_ = memfd_create("input", 0);
};

// The first byte chooses the options. What follows the word "LABELS" is IDX's second file, and what
// follows "NEW" is read for a model of the rest. "DERIVED" asks for text, bins and a cross.
void Fuzz(unsigned choices, std::string_view bytes) {
  static const MemoryFile rows;
  static const MemoryFile labels;
  const auto split_at = [&](std::string_view word) {
    const std::size_t at = bytes.find(word);
    const std::string_view rest =
        at == std::string_view::npos ? "" : bytes.substr(at + word.size());
    bytes = bytes.substr(0, at);
    return rest;
  };
  const std::string_view new_rows = split_at("NEW");
  const std::string_view label_bytes = split_at("LABELS");
  const bool derives = !split_at("DERIVED").empty();

  ReadRequest request{.path = rows.Hold(bytes), .options = {.threads = 1}};
  request.block_bytes = 16 << (choices & 7);
  if (!label_bytes.empty()) request.options.label = labels.Hold(label_bytes);
  if ((choices & 8) != 0) request.options.hash_bits = 4;
  if ((choices & 16) != 0) request.options.problem = "mean-variance";
  if (derives)
    std::tie(request.options.text, request.options.bins, request.options.cross) =
        std::tuple("1", "2:3", "2:3");
  request.options.short_rows = (choices & 64) != 0;
  if ((choices & 128) != 0) request.large_input_bytes = 0;
  request.schema = ReadSoundly(request);
  if (new_rows.empty()) return;
  rows.Hold(new_rows);
  request.options.labelled = (choices & 32) != 0;
  ReadSoundly(request);
}

}  // namespace
}  // namespace unisum

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  try {
    if (size > 0) unisum::Fuzz(static_cast<unsigned char>(*data), {data + 1, size - 1});
  } catch (const unisum::InputError&) {
    // A refusal is a right answer.
  }
  return 0;
}
