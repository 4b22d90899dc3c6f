#pragma once

#include <filesystem>

namespace unisum {

// That of the program or the shared library that holds this code. Plug-ins lie beside it.
std::filesystem::path OwnFolder();

}  // namespace unisum
