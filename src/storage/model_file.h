// Models on disk, as docs/files.md lays them out. None of these calls is collective.
#pragma once

#include <string>

#include "storage/model_record.h"

namespace unisum {

namespace hdf5 {
class Group;
}

// A checkpoint is a model file of another kind, and everything here reads it too.
inline constexpr int kModelFormatVersion = 1;
inline constexpr const char* kCheckpointKind = "checkpoint";

// Throws InputError for a version later than kModelFormatVersion.
void RequireKnownFormat(const std::string& path, const std::string& kind, std::int64_t version);

void WriteModelInto(const hdf5::Group& root, const ModelRecord& model, const std::string& kind);

// Whether the file says that it is a model. Throws InputError for HDF5 that cannot be opened.
bool IsModelFile(const std::string& path);

// Throws InputError unless the file is a whole, consistent model of a version that is known.
ModelRecord ReadModel(const std::string& path);

// Replaces `path` only once it is whole. Equal models make equal files.
void WriteModel(const ModelRecord& model, const std::string& path);

}  // namespace unisum
