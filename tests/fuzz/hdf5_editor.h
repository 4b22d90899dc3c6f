#pragma once

#include <fuzzer/FuzzedDataProvider.h>

#include <string>

namespace unisum {

// Makes a few edits to an HDF5 file through the library, so that it stays well formed as HDF5 but
// may hold anything: other shapes, types, values, layouts and links.
void EditHdf5(const std::string& path, FuzzedDataProvider& choices);

}  // namespace unisum
