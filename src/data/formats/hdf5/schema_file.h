// The group /schema of a model, or of a data set that was a table. docs/files.md describes it.
#pragma once

#include <string_view>

#include "data/io/hdf5.h"
#include "data/schema.h"

namespace unisum {

// Throws an InputError that calls the file damaged, unless `holds`.
void Require(bool holds, const hdf5::Group& root, std::string_view fault);

bool HasSchema(const hdf5::Group& root);
Schema ReadSchema(const hdf5::Group& root);
void WriteSchema(const Schema& schema, const hdf5::Group& root);

}  // namespace unisum
