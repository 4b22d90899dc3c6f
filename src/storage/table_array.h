// A table by key as an HDF5 array with a column for every key. It is compressed, and written and
// read a piece at a time, so keys that the table lacks take almost no room.
#pragma once

#include <string>

#include "data/io/hdf5.h"
#include "keys/key_table.h"

namespace unisum {

// `shape` is width x keys, or just keys.
void WriteTable(const hdf5::Group& root, const std::string& name, const hdf5::Shape& shape,
                double fill, PieceSource source);

// The pieces leave out the keys whose numbers are all `fill`. Any array of numbers will do.
void ReadTable(const hdf5::Array& array, double fill, PieceVisitor visit);

}  // namespace unisum
