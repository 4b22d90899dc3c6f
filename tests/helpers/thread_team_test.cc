#include "helpers/thread_team.h"

#include <gmock/gmock.h>

#include <array>
#include <stdexcept>

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(ThreadTeam, AddsInRankOrder) {
  OnRanks(4, [](Team& team) {
    constexpr std::array kTerms = {1e17, 1.0, -1e17, 3.0};  // The first sum loses the 1.
    std::array values = {kTerms[team.rank()]};
    team.AllSum(values);
    EXPECT_EQ(values[0], 3.0);
  });
}

TEST(ThreadTeam, PassesValuesRoundARing) {
  OnRanks(5, [](Team& team) {
    int mine = team.rank();
    int theirs = -1;
    team.SendReceive(BytesOf(mine), (mine + 1) % 5, BytesOf(theirs), (mine + 4) % 5);
    EXPECT_EQ(theirs, (mine + 4) % 5);
    EXPECT_EQ(team.bytes_exchanged(), 2 * sizeof(int));
  });
}

TEST(ThreadTeam, RethrowsTheErrorOfARankThatTheOthersWaitFor) {
  const auto work = [](Team& team) {
    if (team.rank() == 2) throw std::runtime_error("gave up");
    std::array values = {1.0};
    team.AllSum(values);
  };
  EXPECT_THAT([&] { OnRanks(4, work); }, ThrowsMessage<std::runtime_error>("gave up"));
}

TEST(ThreadTeam, ReportsTwoRanksThatBothSendFirst) {
  const auto work = [](Team& team) {
    int value = 0;
    team.Send(BytesOf(value), 1 - team.rank());
    team.Receive(BytesOf(value), 1 - team.rank());
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("deadlock")));
}

TEST(ThreadTeam, ReportsAMessageOfTheWrongLength) {
  const auto work = [](Team& team) {
    std::array<double, 2> values = {};
    team.Sum(std::span(values).first(team.rank() + 1));
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("got 16")));
}

TEST(ThreadTeam, ReportsABroadcastThatARankLeftOut) {
  const auto work = [](Team& team) {
    int value = 0;
    if (team.is_coordinator()) team.Broadcast(BytesOf(value), 0);
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("never took")));
}

}  // namespace
}  // namespace unisum
