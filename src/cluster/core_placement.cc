#include "cluster/core_placement.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "cluster/launcher.h"
#include "support/messages.h"

namespace unisum {
namespace {

struct HostUse {
  int ranks = 0;
  std::set<int> cores;
  int narrowest = INT32_MAX;
  int available = 0;
};

std::string Fault(const std::string& host, const HostUse& use, int threads) {
  const auto bound = static_cast<int>(use.cores.size());
  const int busy = use.ranks * threads;
  if (bound == 0) return "";
  if (busy > use.available) {
    return fmt::format(
        "{} has {} core{} for {} rank{} of {} thread{}, so they take turns; start at most {} there",
        host, use.available, use.available == 1 ? "" : "s", use.ranks, use.ranks == 1 ? "" : "s",
        threads, threads == 1 ? "" : "s",
        use.ranks > use.available ? fmt::format("-n {}", use.available)
                                  : fmt::format("--threads {}", use.available / use.ranks));
  }
  const bool crowded = busy > bound || threads > use.narrowest;
  // A core with two hardware threads counts as two, and binding to half of those loses little.
  if (!crowded && 2 * bound >= use.available) return "";
  return fmt::format(
      "on {} the launcher bound the ranks to {} of {} cores, {}; use mpirun --bind-to none, or "
      "srun --cpus-per-task {}",
      host, bound, use.available,
      crowded ? "where their threads take turns" : "and the others are idle",
      use.available / use.ranks);
}

}  // namespace

std::string PlacementWarning(const std::vector<Placement>& ranks, int threads) {
  std::map<std::string, HostUse> hosts;
  for (const Placement& rank : ranks) {
    HostUse& use = hosts[rank.host];
    ++use.ranks;
    use.cores.insert(rank.cores.begin(), rank.cores.end());
    use.narrowest = std::min(use.narrowest, static_cast<int>(rank.cores.size()));
    use.available = std::max({use.available, rank.host_cores, static_cast<int>(use.cores.size())});
  }
  for (const auto& [host, use] : hosts) {
    if (std::string fault = Fault(host, use, threads); !fault.empty()) return fault;
  }
  return "";
}

std::string PlacementWarning(Comm& comm, int threads) {
  const Placement own{HostName(), CoresOfProcess(0), CoresOfLauncher()};
  return PlacementWarning(AllGatherMessages(comm, own), threads);
}

}  // namespace unisum
