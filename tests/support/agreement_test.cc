#include "support/agreement.h"

#include <gmock/gmock.h>

#include <array>
#include <atomic>
#include <new>
#include <stdexcept>

#include "helpers/thread_communicator.h"
#include "support/solo_communicator.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(BroadcastArray, ReplacesShorterAndLongerTextsWithTheRoots) {
  OnRanks(3, [](Comm& team) {
    std::string text = std::array{"", "the root's", "longer than the root's"}[team.rank()];
    BroadcastArray(team, text, 1);
    EXPECT_EQ(text, "the root's");
  });
}

TEST(AllGatherText, KeepsRankOrderEmptyTextsAndZeroBytes) {
  OnRanks(3, [](Comm& team) {
    EXPECT_THAT(AllGatherText(team, std::string(team.rank(), '\0')),
                ElementsAre("", std::string(1, '\0'), std::string(2, '\0')));
  });
}

TEST(Together, RunsTheWorkOnceOnEveryRank) {
  std::array<int, 3> runs = {};
  OnRanks(3, [&](Comm& team) { Together(team, [&] { ++runs[team.rank()]; }); });
  EXPECT_THAT(runs, ElementsAre(1, 1, 1));
}

TEST(Together, GivesEveryRankTheErrorOfTheLowestThatFailed) {
  OnRanks(4, [](Comm& team) {
    const auto work = [&] {
      if (team.rank() == 1) throw InputError("line 7 is bad");
      if (team.rank() == 3) throw RunError("the disk is full");
    };
    EXPECT_THAT([&] { Together(team, work); }, ThrowsMessage<InputError>("line 7 is bad"));
  });
}

TEST(Together, TurnsOtherExceptionsIntoRunErrors) {
  OnRanks(2, [](Comm& team) {
    const auto work = [&] {
      if (team.rank() == 1) throw std::out_of_range("past the end");
    };
    EXPECT_THAT([&] { Together(team, work); }, ThrowsMessage<RunError>("past the end"));
  });
}

TEST(Together, ExplainsAFailedAllocation) {
  SoloComm team;
  EXPECT_THAT([&] { Together(team, [] { throw std::bad_alloc(); }); },
              ThrowsMessage<RunError>(HasSubstr("out of memory")));
}

TEST(OnCoordinator, RunsOnRankZeroAloneAndSharesItsError) {
  std::atomic<int> runs = 0;
  OnRanks(3, [&](Comm& team) {
    const auto work = [&] {
      ++runs;
      throw InputError("from rank " + std::to_string(team.rank()));
    };
    EXPECT_THAT([&] { OnCoordinator(team, work); }, ThrowsMessage<InputError>("from rank 0"));
  });
  EXPECT_EQ(runs, 1);
}

}  // namespace
}  // namespace unisum
