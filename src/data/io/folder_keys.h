// Spark, Hive and their kin keep a partition's columns in the names of its folders, as key=value.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace unisum {

inline bool IsKeyFolder(const std::string& name) { return name.find('=', 1) != std::string::npos; }

// Of one of the files that a directory or a pattern stands for. Folders that the path spells out
// are the same for all, and do not count. A null value is empty.
std::vector<std::pair<std::string, std::string>> FolderKeys(const std::string& path,
                                                            const std::string& file);

}  // namespace unisum
