#include "training/checkpoints/latest_checkpoint.h"

#include <boost/serialization/map.hpp>
#include <filesystem>

#include "support/atomic_file.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "training/checkpoints/fingerprint.h"

namespace unisum {
namespace {

std::string WholeCheckpoint(const SavingOptions& options, const Callbacks& callbacks) {
  const std::string& path = options.checkpoint;
  Refuse(!options.resume, "{}: already exists; add --resume to continue from it, or remove it",
         path);
  if (IsWholeCheckpoint(path)) return path;
  std::string previous = PreviousCheckpoint(path);
  Refuse(!IsWholeCheckpoint(previous),
         "{}: is truncated, corrupt or not a checkpoint, and there is no whole previous "
         "one; remove it to start afresh",
         path);
  if (callbacks.warning) callbacks.warning(path + " is damaged; resuming from " + previous);
  return previous;
}

}  // namespace

std::optional<Resumption> FindResumption(Comm& comm, const SavingOptions& options,
                                         Settings settings, const Callbacks& callbacks) {
  if (options.checkpoint.empty()) return std::nullopt;
  Resumption found;
  OnCoordinator(comm, [&] {
    CheckWritable(options.checkpoint);
    if (std::error_code ignored; std::filesystem::exists(options.checkpoint, ignored)) {
      found.path = WholeCheckpoint(options, callbacks);
      found.settings = ReadSettings(found.path);
      settings["--exchange"] = found.settings["--exchange"];
      found.precision_changed = RequireSameSettings(found.path, found.settings, settings);
      ReadState(found.path, [&](StateFile& file) { found.lists_keys = file.lists_keys(); });
    }
    RemoveLeftovers(options.checkpoint);
  });
  BroadcastArray(comm, found.path);
  if (found.path.empty()) return std::nullopt;
  BroadcastMessage(comm, found.settings);
  BroadcastValues(comm, found.precision_changed, found.lists_keys);
  return found;
}

std::vector<Column> KeysOfStart(Comm& comm, const Resumption& resumption, const Shape& whole,
                                int servers) {
  const auto read = [&](PieceVisitor visit) {
    ReadState(resumption.path, [&](StateFile& file) { file.ReadByKey("start", whole, visit); });
  };
  return DealTable(comm, servers, read, {.width = whole.key_size}).keys;
}

}  // namespace unisum
