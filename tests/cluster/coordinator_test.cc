#include "cluster/coordinator.h"

#include <gmock/gmock.h>

#include <atomic>

#include "helpers/thread_communicator.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

TEST(Coordinator, AQuerySumsEveryRanksAnswer) {
  OnRanks(3, [](Comm& team) {
    Coordinator coordinator(team);
    const Query<double> query(coordinator, [&](double factor, In in, Out out) {
      out[0] += factor * in[team.rank()];
      return Totals{1};
    });
    coordinator.Run([&] {
      std::vector<double> sum = {99};
      EXPECT_EQ(query(2, std::vector<double>{1, 10, 100}, sum)[0], 3);
      EXPECT_EQ(sum[0], 222);
    });
  });
}

TEST(Coordinator, AnErrorOnAnyRankReachesThemAll) {
  for (const int faulty : {0, 2}) {
    std::atomic<int> told = 0;
    OnRanks(3, [&](Comm& team) {
      Coordinator coordinator(team);
      const Query<> query(coordinator, [&](NoRequest, In, Out) {
        coordinator.Guard([&] {
          if (team.rank() == faulty) throw InputError("the cause");
        });
        return Totals{};
      });
      try {
        coordinator.Run([&] {
          query();
          ADD_FAILURE() << "the lead went on";
        });
      } catch (const InputError& error) {
        told += std::string(error.what()) == "the cause" ? 1 : 0;
      }
    });
    EXPECT_EQ(told, 3);
  }
}

}  // namespace
}  // namespace unisum
