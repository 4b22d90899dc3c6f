#include "unisum/cluster.h"

#include "cluster/launcher.h"
#include "support/solo_team.h"

namespace unisum {

Cluster Cluster::Alone() { return Cluster(std::make_shared<SoloTeam>()); }

Cluster Cluster::Launched() {
  if (!UnderLauncher()) {
    RequireAllTasksJoined(1);
    return Alone();
  }
  static std::weak_ptr<Team> world;  // MPI can start only once, so all callers share one team.
  std::shared_ptr<Team> team = world.lock();
  if (!team) world = team = JoinWorld();
  return Cluster(team);
}

void Cluster::SetTimeout(double seconds) const { team_->SetTimeout(seconds); }

int Cluster::rank() const { return team_->rank(); }
int Cluster::size() const { return team_->size(); }

}  // namespace unisum
