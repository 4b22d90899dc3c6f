// Checkpoints on disk, as docs/checkpoints.md lays them out: a model file with more in it. These
// calls are for the coordinator.
#pragma once

#include <map>
#include <string>

#include "storage/model_record.h"
#include "storage/state_file.h"
#include "support/function_ref.h"

namespace unisum {

class TableStream;

// What a run must share with a checkpoint to continue from it.
using Settings = std::map<std::string, std::string>;

std::string PreviousCheckpoint(const std::string& path);

// Replaces `path` only once it is whole. With `keep_old`, the file there becomes the previous one.
void WriteCheckpoint(const std::string& path, bool keep_old, const ModelRecord& model,
                     const TableStream& stream, const Settings& settings,
                     FunctionRef<void(StateFile&)> serialize);

// False for a damaged or foreign file. Throws InputError for a newer format version.
bool IsWholeCheckpoint(const std::string& path);

Settings ReadSettings(const std::string& path);
void ReadState(const std::string& path, FunctionRef<void(StateFile&)> serialize);

}  // namespace unisum
