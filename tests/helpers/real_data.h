// Real data sets are not part of the project; UNISUM_DATA_DIR names a folder that has them.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <string>

// Declares `variable` as the path of the data file `name`. Without the folder it skips the test;
// a file missing from the folder is left to fail it.
#define DATA_FILE_OR_SKIP(variable, name)                                           \
  if (::unisum::DataFolder().empty()) GTEST_SKIP() << "UNISUM_DATA_DIR is not set"; \
  const std::string variable = ::unisum::DataFolder() + "/" + (name)

namespace unisum {

inline std::string DataFolder() {
  const char* folder = std::getenv("UNISUM_DATA_DIR");
  return folder == nullptr ? "" : folder;
}

}  // namespace unisum
