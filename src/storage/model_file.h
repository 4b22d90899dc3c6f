// Models on disk, as docs/files.md lays them out. Only the calls that take a Comm are collective.
#pragma once

#include <string>

#include "storage/model_record.h"

namespace unisum {

namespace hdf5 {
class Group;
}
class TableStream;

// A checkpoint is a model file of another kind, and everything here reads it too.
// This is the newest format, and that of checkpoints. A model has the oldest that its
// contents allow.
inline constexpr int kFormatVersion = 2;
inline constexpr const char* kCheckpointKind = "checkpoint";

// Throws InputError for a version later than this unisum's.
void RequireKnownFormat(const std::string& path, const std::string& kind, std::int64_t version);

// `stream` has the model's tables, and is used if the model is sliced.
void WriteModelInto(const hdf5::Group& root, const ModelRecord& model, const std::string& kind,
                    const TableStream& stream);

// Whether the file says that it is a model. Throws InputError for HDF5 that cannot be opened.
bool IsModelFile(const std::string& path);

// Throws InputError unless the file is a whole, consistent model of a version that is known.
ModelRecord ReadModel(const std::string& path);
// The coordinator reads it. Every rank gets a copy; or, of a linear model, the first `slices` ranks
// get a slice each, unless that is 0.
ModelRecord ReadModel(Comm& comm, const std::string& path, int slices);

// Replaces `path` only once it is whole. Equal models make equal files.
void WriteModel(const ModelRecord& model, const std::string& path);
void WriteModel(Comm& comm, const ModelRecord& model, const std::string& path);

}  // namespace unisum
