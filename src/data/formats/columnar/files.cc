// Parquet and Arrow files.
#include <algorithm>

#include "data/formats/columnar/part.h"
#include "data/formats/formats.h"

namespace unisum {
namespace {

std::unique_ptr<columnar::Part> OpenColumnFile(const InputPart& part) {
  return std::make_unique<columnar::Part>(
      part, [&] { return LoadArrowPlugin(part.path).Open(part.path); });
}

}  // namespace

// A table's header may start with the same letters, but has no control characters.
bool LooksLikeColumns(const ReadRequest& /*request*/, std::string_view head) {
  const auto is_control = [](unsigned char byte) { return byte < ' ' && std::isspace(byte) == 0; };
  return (head.starts_with("PAR1") || head.starts_with("ARROW1") ||
          head.starts_with("\xFF\xFF\xFF\xFF")) &&
         std::ranges::any_of(head, is_control);
}

bool IsEmptyColumnFile(const std::string& path) { return OpenColumnFile({path})->empty(); }

std::unique_ptr<RowSource> OpenColumns(Comm& comm, const ReadRequest& request, int threads) {
  const auto open = [&request](std::int64_t part) { return OpenColumnFile(request.parts[part]); };
  return table::RowsOf(comm, request, threads, columnar::MakeTable(comm, request, threads, open));
}

}  // namespace unisum
