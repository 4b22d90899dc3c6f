#pragma once

#include <string>
#include <vector>

namespace unisum {

// The files that a data path stands for on this host, in the order in which they are read: those in
// a directory and its key=value folders, those that match a pattern, or else the path itself.
// Throws an InputError if a directory or a pattern gives none.
std::vector<std::string> DataFiles(const std::string& path);

}  // namespace unisum
