#include "cluster/minibatches.h"

#include <gmock/gmock.h>

#include <mutex>
#include <set>

#include "helpers/synthetic.h"
#include "helpers/thread_communicator.h"
#include "problems/linear/linear_problem.h"

namespace unisum {
namespace {

constexpr int kRows = 23;
constexpr int kBatchSize = 5;

std::vector<std::multiset<std::int64_t>> DrawBatches(int ranks, int count, std::uint64_t seed) {
  const Table table = MakeTable({.rows = kRows});
  std::vector<std::multiset<std::int64_t>> batches(count);
  std::mutex mutex;
  OnRanks(ranks, [&](Comm& team) {
    const Dataset data = DatasetOf(team, table);
    const LinearProblem problem(data.shard(), data.shard().matrix, MakeLoss("squared", 0), {}, true,
                                1);
    BatchSampler sampler(problem, seed);
    const std::scoped_lock lock(mutex);
    for (int number = 0; number < count; ++number) {
      for (const Row row : sampler.Draw({number, kBatchSize})) {
        batches[number].insert(problem.deal().Number(row));
      }
    }
  });
  return batches;
}

TEST(Batch, DependsOnTheSeedAndNotOnTheRanks) {
  EXPECT_EQ(DrawBatches(1, 50, 0), DrawBatches(4, 50, 0));
  EXPECT_NE(DrawBatches(1, 50, 0), DrawBatches(1, 50, 1));
}

TEST(Batch, IsUniformAndHasNoRepeats) {
  constexpr int kBatches = 4600;
  std::vector<int> counts(kRows);
  for (const auto& batch : DrawBatches(1, kBatches, 0)) {
    ASSERT_EQ(std::set(batch.begin(), batch.end()).size(), kBatchSize);
    for (const std::int64_t row : batch) ++counts[row];
  }
  // 1000 each on average, with a standard deviation of 28.
  EXPECT_THAT(counts, testing::Each(testing::AllOf(testing::Gt(880), testing::Lt(1120))));
}

}  // namespace
}  // namespace unisum
