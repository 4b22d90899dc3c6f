#include "helpers/thread_communicator.h"

#include <gmock/gmock.h>

#include <array>
#include <stdexcept>

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(ThreadComm, AddsInRankOrder) {
  OnRanks(4, [](Comm& team) {
    constexpr std::array kTerms = {1e17, 1.0, -1e17, 3.0};  // The first sum loses the 1.
    std::array values = {kTerms[team.rank()]};
    team.AllSum(values);
    EXPECT_EQ(values[0], 3.0);
  });
}

TEST(ThreadComm, PassesValuesRoundARing) {
  OnRanks(5, [](Comm& team) {
    int mine = team.rank();
    int theirs = -1;
    team.SendReceive(BytesOf(mine), (mine + 1) % 5, BytesOf(theirs), (mine + 4) % 5);
    EXPECT_EQ(theirs, (mine + 4) % 5);
    EXPECT_EQ(team.bytes_exchanged(), 2 * sizeof(int));
  });
}

TEST(ThreadComm, RethrowsTheErrorOfARankThatTheOthersWaitFor) {
  const auto work = [](Comm& team) {
    if (team.rank() == 2) throw std::runtime_error("gave up");
    std::array values = {1.0};
    team.AllSum(values);
  };
  EXPECT_THAT([&] { OnRanks(4, work); }, ThrowsMessage<std::runtime_error>("gave up"));
}

TEST(ThreadComm, ReportsTwoRanksThatBothSendFirst) {
  const auto work = [](Comm& team) {
    int value = 0;
    team.Send(BytesOf(value), 1 - team.rank());
    team.Receive(BytesOf(value), 1 - team.rank());
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("deadlock")));
}

TEST(ThreadComm, ReportsAMessageOfTheWrongLength) {
  const auto work = [](Comm& team) {
    std::array<double, 2> values = {};
    team.Sum(std::span(values).first(team.rank() + 1));
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("got 16")));
}

TEST(ThreadComm, ReportsABroadcastThatARankLeftOut) {
  const auto work = [](Comm& team) {
    int value = 0;
    if (team.is_coordinator()) team.Broadcast(BytesOf(value), 0);
  };
  EXPECT_THAT([&] { OnRanks(2, work); }, ThrowsMessage<std::logic_error>(HasSubstr("never took")));
}

}  // namespace
}  // namespace unisum
