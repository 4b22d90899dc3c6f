#include <fmt/core.h>

#include "data/formats/formats.h"
#include "data/io/spool.h"
#include "data/load/attributes.h"
#include "data/load/load.h"
#include "data/returns.h"
#include "data/text_classes.h"
#include "support/agreement.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// The first of the options for a table's columns that is given; null if none is.
const char* ColumnOption(const DataOptions& options) {
  if (!options.ignore.empty()) return "--ignore";
  if (!options.categorical.empty()) return "--categorical";
  if (!options.missing.empty()) return "--missing";
  if (!options.not_missing.empty()) return "--not-missing";
  if (options.short_rows) return "--short-rows";
  if (options.drop_first) return "--drop-first";
  if (options.hash_bits) return "--hash-bits";
  if (options.header) return "--header";
  return options.separator ? "--separator" : options.decimal ? "--decimal" : nullptr;
}

Shard Load(Comm& comm, const Format& format, const ReadRequest& request) {
  return LoadShard(comm, request, [&](int threads) {
    std::unique_ptr<RowSource> source = format.open(comm, request, threads);
    if (request.wants_returns()) source = CompleteReturns(comm, request, std::move(source));
    return source;
  });
}

Shard ReadAs(Comm& comm, const Format& reader, const ReadRequest& request) {
  if (const char* option = ColumnOption(request.options);
      option != nullptr && reader.open != OpenTable && !request.schema) {
    throw InputError(fmt::format("{}: {} is for CSV and TSV tables, and this is {}", request.path,
                                 option, reader.name));
  }
  const bool transitions = request.wants_transitions() && reader.open == OpenHdf5;
  Refuse(request.wants_transitions() && !transitions && !request.schema,
         "{}: transitions must be HDF5, with the states in /X, the next states in "
         "/X_next and the rewards in /y",
         request.path);
  const auto next_states = transitions ? RequestNextStates(comm, request) : std::nullopt;
  Shard shard = Load(comm, reader, request);
  if (next_states) shard.next = std::make_shared<const Shard>(Load(comm, reader, *next_states));
  NumberTextClasses(shard, request.schema);
  CompleteAttributes(comm, reader, request, shard);
  LeaveOutUnexposed(comm, shard);
  if (shard.dropped_values > 0) {
    shard.warnings.push_back(
        fmt::format("{}: features that the model never saw are ignored; they hold {} of the values",
                    shard.source, shard.dropped_values));
  }
  return shard;
}

}  // namespace

Shard ReadShard(Comm& comm, ReadRequest request) {
  Refuse(request.options.dedicated_coordinator && comm.size() == 1,
         "--dedicated-coordinator leaves no rank to hold the rows; start 2 or more ranks");
  const std::unique_ptr<Spool> spool = Spool::Of(comm, request.path);
  if (!spool) return ReadAs(comm, FindParts(comm, request), request);

  request.path = spool->path();
  try {
    Shard shard = ReadAs(comm, FindSpooledPart(comm, request), request);
    shard.source = spool->Renamed(shard.source);
    for (std::string& text : shard.notices) text = spool->Renamed(text);
    for (std::string& text : shard.warnings) text = spool->Renamed(text);
    return shard;
  } catch (const InputError& error) {
    throw InputError(spool->Renamed(error.what()));
  }
}

}  // namespace unisum
