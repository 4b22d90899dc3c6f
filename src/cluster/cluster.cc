#include "unisum/cluster.h"

#include "cluster/launcher.h"
#include "support/solo_communicator.h"

namespace unisum {

Cluster Cluster::Alone() { return Cluster(std::make_shared<SoloComm>()); }

Cluster Cluster::Launched() {
  if (!UnderLauncher()) {
    RequireAllTasksJoined(1);
    return Alone();
  }
  static std::weak_ptr<Comm>
      world;  // MPI can start only once, so all callers share one communicator.
  std::shared_ptr<Comm> comm = world.lock();
  if (!comm) world = comm = JoinWorld();
  return Cluster(comm);
}

Cluster Cluster::OfHandle(int handle) { return Cluster(JoinCommunicator(handle)); }

void Cluster::SetTimeout(double seconds) const { comm_->SetTimeout(seconds); }

int Cluster::rank() const { return comm_->rank(); }
int Cluster::size() const { return comm_->size(); }

}  // namespace unisum
