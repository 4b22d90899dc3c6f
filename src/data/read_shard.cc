#include "data/read_shard.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "data/byte_stream.h"
#include "data/formats.h"
#include "data/load.h"
#include "data/read_weights.h"
#include "data/returns.h"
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
    Format{LooksLikeTable, OpenTable, OpenTextWeights},
    Format{LooksLikeLibsvm, OpenLibsvm, OpenTextWeights},
};

std::size_t Recognise(const ReadRequest& request) {
  constexpr std::size_t kSignatureBytes = 512;
  constexpr std::size_t kHeadBytes = 1 << 14;
  const std::string& path = request.path;
  ByteStream stream(path);
  std::string head(kHeadBytes, '\0');
  head.resize(stream.Read(head));
  // The start alone tells text from binary. A later zero byte or fault is left to the reader, which
  // can say where it is.
  if (head.size() < kSignatureBytes && !stream.fault().empty()) {
    throw InputError(path + ": " + stream.fault());
  }
  head.resize(std::min(head.size(), head.find('\0', kSignatureBytes)));
  if (head.empty()) throw InputError(path + ": the file is empty");
  for (std::size_t index = 0; index < kFormats.size(); ++index) {
    if (kFormats[index].recognises(request, head)) return index;
  }
  throw InputError(
      path + ": the file is not LIBSVM text, IDX or uncompressed HDF5, nor a CSV or TSV table");
}

void CheckOptions(const DataOptions& options, int ranks) {
  if (options.dedicated_coordinator && ranks == 1) {
    throw InputError(
        "--dedicated-coordinator leaves no rank to hold the rows; start 2 or more ranks");
  }
  if (options.precision != "auto" && options.precision != "double") {
    throw InputError(
        fmt::format("--precision is '{}'; it must be auto or double", options.precision));
  }
  if (options.threads < 0) {
    throw InputError(fmt::format("--threads is {}; it must not be negative", options.threads));
  }
}

Shard Load(Team& team, const Format& format, const ReadRequest& request) {
  return LoadShard(team, request, [&](int threads) {
    std::unique_ptr<RowSource> source = format.open(team, request, threads);
    if (request.wants_returns()) source = CompleteReturns(team, request.path, std::move(source));
    return source;
  });
}

}  // namespace

void RefuseArrayOptions(const ReadRequest& request, std::string_view format) {
  const DataOptions& options = request.options;
  if (request.schema || (options.label.empty() && options.features.empty())) return;
  throw InputError(fmt::format("{}: {} does not apply to {}", request.path,
                               options.label.empty() ? "--features" : "--label", format));
}

Shard ReadShard(Team& team, const ReadRequest& request) {
  CheckOptions(request.options, team.size());
  std::size_t format = 0;
  OnCoordinator(team, [&] { format = Recognise(request); });
  team.Broadcast(BytesOf(format), 0);
  const Format& reader = kFormats[format];
  const bool transitions = request.wants_transitions() && reader.open == OpenHdf5;
  if (request.wants_transitions() && !transitions && !request.schema) {
    throw InputError(request.path +
                     ": transitions must be HDF5, with the states in /X, the next states in "
                     "/X_next and the rewards in /y");
  }
  const auto next_states = transitions ? RequestNextStates(team, request) : std::nullopt;
  Shard shard = Load(team, reader, request);
  if (next_states) shard.next = std::make_shared<const Shard>(Load(team, reader, *next_states));
  if (const std::string& name = request.options.weight; !name.empty()) {
    const auto open = [&] { return reader.open_weights(request.path, name, shard.total_rows); };
    ReadWeights(team, open, shard);
  }
  return shard;
}

}  // namespace unisum
