#include "unisum/unisum.h"

#include <cerrno>
#include <cstring>
#include <fstream>

#include "support/agreement.h"
#include "support/atomic_file.h"

namespace unisum {

std::string_view Version() { return UNISUM_VERSION; }

void OnCoordinator(const Cluster& cluster, const std::function<void()>& work) {
  OnCoordinator(cluster.team(), work);
}

void CheckWritable(const Cluster& cluster, const std::string& path) {
  OnCoordinator(cluster.team(), [&] { CheckWritable(path); });
}

void SaveText(const Cluster& cluster, const std::string& path, std::string_view text) {
  const auto write = [&](const std::string& temporary) {
    std::ofstream file(temporary, std::ios::binary);
    file << text;
    file.close();
    if (!file) throw RunError(path + ": cannot write: " + std::strerror(errno));
  };
  OnCoordinator(cluster.team(), [&] { WriteAtomically(path, write); });
}

}  // namespace unisum
