// The group /schema of a model file.
#pragma once

#include <string_view>

#include "data/hdf5.h"
#include "data/schema.h"

namespace unisum {

Schema ReadSchema(const hdf5::Group& root);
void WriteSchema(const Schema& schema, const hdf5::Group& root);

// Throws an InputError that calls the model damaged.
void Require(bool holds, const hdf5::Group& root, std::string_view fault);

}  // namespace unisum
