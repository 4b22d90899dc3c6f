#include "data/read_shard.h"

#include <fmt/core.h>

#include <array>

#include "data/byte_stream.h"
#include "data/formats.h"
#include "data/load.h"
#include "data/read_weights.h"
#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

struct Format {
  decltype(&LooksLikeLibsvm) recognises;
  decltype(&OpenLibsvm) open;
  decltype(&OpenTextWeights) open_weights;
};

// The first that recognises a file reads it.
constexpr std::array kFormats = {
    Format{LooksLikeHdf5, OpenHdf5, OpenHdf5Weights},
    Format{LooksLikeIdx, OpenIdx, OpenTextWeights},
    Format{LooksLikeLibsvm, OpenLibsvm, OpenTextWeights},
};

std::size_t Recognise(const std::string& path) {
  ByteStream stream(path);
  std::array<char, 512> start{};
  const std::string_view head(start.data(), stream.Read(start));
  if (!stream.fault().empty()) throw InputError(path + ": " + stream.fault());
  if (head.empty()) throw InputError(path + ": the file is empty");
  if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) {
    throw InputError(path + ": the text is UTF-16 or UTF-32; save it as UTF-8");
  }
  for (std::size_t index = 0; index < kFormats.size(); ++index) {
    if (kFormats[index].recognises(path, head)) return index;
  }
  throw InputError(path + ": the file is not LIBSVM text, IDX or uncompressed HDF5");
}

void CheckOptions(const DataOptions& options) {
  if (options.precision != "auto" && options.precision != "double") {
    throw InputError(
        fmt::format("--precision is '{}'; it must be auto or double", options.precision));
  }
  if (options.threads < 0) {
    throw InputError(fmt::format("--threads is {}; it must not be negative", options.threads));
  }
}

}  // namespace

Shard ReadShard(Team& team, const ReadRequest& request) {
  CheckOptions(request.options);
  std::size_t format = 0;
  OnCoordinator(team, [&] { format = Recognise(request.path); });
  team.Broadcast(BytesOf(format), 0);
  const Format& reader = kFormats[format];
  Shard shard =
      LoadShard(team, request, [&](int threads) { return reader.open(team, request, threads); });
  if (const std::string& name = request.options.weight; !name.empty()) {
    const auto open = [&] { return reader.open_weights(request.path, name, shard.total_rows); };
    ReadWeights(team, open, shard);
  }
  return shard;
}

}  // namespace unisum
