#include "unisum/unisum.h"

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

}  // namespace unisum
