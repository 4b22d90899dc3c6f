// The names in an HDF5 data set. docs/data.md describes them.
#pragma once

#include <cstdint>
#include "data/row_attributes.h"

namespace unisum::hdf5_layout {

// The newest. A file has the oldest that its schema allows.
inline constexpr std::int64_t kVersion = 2;

// Attributes of the root.
inline constexpr const char* kVersionName = "format_version";
inline constexpr const char* kIndexBase = "index_base";

inline constexpr const char* kFeatures = "/X";
inline constexpr const char* kNextSuffix = "_next";  // /X_next follows /X.
inline constexpr const char* kFeatureNames = "/feature_names";
inline constexpr const char* kLabels = kLabelAttribute.array;
inline constexpr const char* kClassNames = "/class_names";
inline constexpr const char* kClassValues = "/class_values";

// In a group of compressed sparse rows, as SciPy and AnnData name them.
inline constexpr const char* kValues = "data";
inline constexpr const char* kIndices = "indices";
inline constexpr const char* kOffsets = "indptr";
inline constexpr const char* kShape = "shape";

}  // namespace unisum::hdf5_layout
