// A checksum of a whole file, kept in its last 16 bytes. HDF5 ignores what follows its own end, and
// its own checksums cover arrays but not the structure around them.
#pragma once

#include <string>

namespace unisum {

// Throws RunError, which calls the file `shown_as`.
void Seal(const std::string& path, const std::string& shown_as);

bool HasUnbrokenSeal(const std::string& path);

}  // namespace unisum
