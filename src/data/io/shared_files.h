#pragma once

#include <string>
#include <vector>

#include "support/communicator.h"

namespace unisum {

// Collective: the files of a data path, once every rank has found that it can read them and that
// they are the coordinator's. Otherwise an InputError names the hosts.
std::vector<std::string> SharedFiles(Comm& comm, const std::string& path);

}  // namespace unisum
