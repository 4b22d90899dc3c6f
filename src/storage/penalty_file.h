// The group /penalties of a model file, as docs/files.md lays it out.
#pragma once

#include "data/io/hdf5.h"
#include "problems/penalties/feature_penalties.h"

namespace unisum {

void WriteFeaturePenalties(const FeaturePenalties& penalties, const hdf5::Group& root);

// Throws InputError unless they fit a model of so many features.
FeaturePenalties ReadFeaturePenalties(const hdf5::Group& root, std::int64_t features);

}  // namespace unisum
