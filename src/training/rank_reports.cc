#include "training/rank_reports.h"

#include <algorithm>

#include "support/agreement.h"

namespace unisum {
namespace {

struct Reading {
  std::int64_t rows;
  double seconds;
  Traffic traffic;
  RankStatistics statistics;

  double pace() const {
    return statistics.seconds / static_cast<double>(std::max<std::int64_t>(statistics.tasks, 1));
  }
};

// The rank whose tasks take half as long again as the others' median, if that has cost a tenth of
// the run and more than the clock's noise.
std::optional<int> Straggler(const std::vector<Reading>& all) {
  std::vector<int> workers;
  for (int rank = 0; rank < std::ssize(all); ++rank) {
    if (all[rank].rows > 0) workers.push_back(rank);
  }
  if (workers.size() < 2) return std::nullopt;
  std::ranges::sort(workers, {}, [&](int rank) { return all[rank].pace(); });
  const Reading& slowest = all[workers.back()];
  const double usual = all[workers[(workers.size() - 1) / 2]].pace();
  const double lost = (slowest.pace() - usual) * static_cast<double>(slowest.statistics.tasks);
  const bool lags = slowest.pace() > 1.5 * usual && lost > std::max(0.1 * slowest.seconds, 0.2);
  return lags ? std::optional(workers.back()) : std::nullopt;
}

}  // namespace

void RankMeter::Report(const RankStatistics& statistics, std::int64_t rows,
                       Summary& summary) const {
  const Traffic now = comm_.traffic();
  Reading own{rows,
              stopwatch_.seconds(),
              {now.sent - start_.sent, now.received - start_.received,
               now.waiting_seconds - start_.waiting_seconds},
              statistics};
  const std::vector<Reading> all = FromAllRanks(comm_, own);
  const std::vector<std::string> hosts = AllGatherText(comm_, HostName());
  for (int rank = 0; rank < comm_.size(); ++rank) {
    const Reading& one = all[rank];
    summary.ranks.push_back({hosts[rank], one.rows, one.seconds - one.traffic.waiting_seconds,
                             one.traffic.waiting_seconds, one.traffic.sent, one.traffic.received,
                             one.statistics.bytes_served, one.statistics.rounds});
  }
  summary.straggler = Straggler(all);
}

}  // namespace unisum
