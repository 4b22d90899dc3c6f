// Models on disk, as docs/files.md lays them out. None of these calls is collective.
#pragma once

#include <string>

#include "storage/model_record.h"

namespace unisum {

inline constexpr int kModelFormatVersion = 1;

// Whether the file says that it is a model. Throws InputError for HDF5 that cannot be opened.
bool IsModelFile(const std::string& path);

// Throws InputError unless the file is a whole, consistent model of a version that is known.
ModelRecord ReadModel(const std::string& path);

// Replaces `path` only once it is whole. Equal models make equal files.
void WriteModel(const ModelRecord& model, const std::string& path);

}  // namespace unisum
