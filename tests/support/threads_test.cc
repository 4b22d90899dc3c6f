#include "support/threads.h"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <array>
#include <set>
#include <stdexcept>
#include <thread>

namespace unisum {
namespace {

TEST(InParallel, RunsEachTaskOnce) {
  for (const int count : {1, 2, 7}) {
    std::vector<int> runs(count);
    InParallel(count, [&](int index) { ++runs[index]; });
    EXPECT_THAT(runs, testing::Each(1));
  }
}

TEST(InParallel, GivesEachTaskItsOwnThread) {
  std::array<std::thread::id, 3> threads;
  InParallel(3, [&](int index) { threads[index] = std::this_thread::get_id(); });
  EXPECT_EQ(std::set(threads.begin(), threads.end()).size(), 3);
}

TEST(InParallel, FinishesTheOtherTasksAndRethrowsTheLowestFailure) {
  std::array<bool, 5> finished = {};
  const auto task = [&](int index) {
    if (index % 2 == 1) throw std::range_error(std::to_string(index));
    finished[index] = true;
  };
  EXPECT_THAT([&] { InParallel(5, task); }, testing::ThrowsMessage<std::range_error>("1"));
  EXPECT_THAT(finished, testing::ElementsAre(true, false, true, false, true));
}

RC_GTEST_PROP(Part, TilesTheWholeInNearlyEqualPieces, ()) {
  const auto total = *rc::gen::inRange<std::int64_t>(0, std::int64_t{1} << 40);
  const auto parts = *rc::gen::inRange<std::int64_t>(1, 1000);
  std::int64_t covered = 0;
  for (std::int64_t index = 0; index < parts; ++index) {
    const Range range = Part(total, index, parts);
    RC_ASSERT(range.begin == covered);
    RC_ASSERT(range.size() == total / parts || range.size() == total / parts + 1);
    covered = range.end;
  }
  RC_ASSERT(covered == total);
}

TEST(Part, LeavesSomePiecesOfAShortSpanEmpty) {
  std::vector items = {10, 20};
  EXPECT_TRUE(Part(std::span(items), 0, 3).empty());
  EXPECT_EQ(Part(std::span(items), 1, 3).front(), 10);
  EXPECT_EQ(Part(std::span(items), 2, 3).front(), 20);
}

}  // namespace
}  // namespace unisum
