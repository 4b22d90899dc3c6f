// Networks whose first layer takes sparse rows, on several ranks.
#include <gmock/gmock.h>

#include "helpers/temp_folder.h"
#include "training/sparse_rows.h"

namespace unisum {
namespace {

class SparseNetwork : public testing::Test {
 protected:
  static constexpr int kUnits = 8;
  static constexpr int kBatchRows = 16;
  static constexpr int kKeysPerRow = 10;
  static constexpr int kLaterNumbers = 2 * kUnits + 1;

  static TrainOptions Options(const char* method, int iterations = 12) {
    return {.problem = {.hidden = {kUnits}, .activation = "elu"},
            .method = {.name = method, .batch_size = kBatchRows},
            .stopping = {.tol = 0, .iterations = iterations}};
  }

  // The first column is in every row, and so has a centre.
  static SparseTable Text(std::int64_t rows = 600) {
    SparseTable table = MakeText({.rows = rows, .width = 8000, .keys_per_row = kKeysPerRow});
    for (std::int64_t i = 0; i < rows; ++i) table.indices[table.offsets[i]] = 0;
    return table;
  }

  // What the last rank exchanges in a step.
  RankReport CostOfAStep(TrainOptions options, int ranks) const {
    constexpr int kMore = 20;
    const RankReport before = TrainOn(table_, options, ranks).ranks.back();
    options.stopping.iterations = options.stopping.iterations.value() + kMore;
    const RankReport after = TrainOn(table_, options, ranks).ranks.back();
    EXPECT_EQ((after.rounds - before.rounds) % kMore, 0);
    return {.bytes_sent = (after.bytes_sent - before.bytes_sent) / kMore,
            .bytes_received = (after.bytes_received - before.bytes_received) / kMore,
            .rounds = (after.rounds - before.rounds) / kMore};
  }

  SparseTable table_ = Text();
};

TEST_F(SparseNetwork, AdamSwapsTheTouchedKeysInOneRound) {
  for (const char* method : {"auto", "adam"}) {
    for (const int ranks : {2, 4}) {
      const int entries_of_the_others = kBatchRows * kKeysPerRow * (ranks - 1) / ranks;
      const RankReport step = CostOfAStep(Options(method), ranks);
      EXPECT_EQ(step.rounds, 1);
      EXPECT_LT(step.bytes_sent, 4 * (entries_of_the_others * kUnits + ranks * kLaterNumbers));
      EXPECT_LT(step.bytes_received, 4 * (entries_of_the_others * kUnits + ranks * kLaterNumbers));
    }
  }
}

TEST_F(SparseNetwork, OtherMethodsPullAndPushTheTouchedKeys) {
  for (const int servers : {1, 2}) {
    TrainOptions options = Options("sgd");
    options.cluster.servers = servers;
    const RankReport step = CostOfAStep(options, 3);
    EXPECT_EQ(step.rounds, 4);
    EXPECT_LT(step.bytes_sent, 8 * (kBatchRows * kKeysPerRow / 2 * kUnits + kLaterNumbers));
    EXPECT_LT(step.bytes_received, 8 * (kBatchRows * kKeysPerRow / 2 * kUnits + kLaterNumbers));
  }
}

TEST_F(SparseNetwork, EveryMethodTakesTheStepsOfOneRank) {
  for (const char* method : {"auto", "adam", "sgd", "adagrad", "usgm", "usfgm", "aprox"}) {
    TrainOptions options = Options(method);
    const std::vector<double> alone = PointOf(TrainOn(table_, options));
    for (const int servers : {0, 2}) {
      options.cluster.servers = servers;
      EXPECT_LT(RelativeDistance(PointOf(TrainOn(table_, options, 3)), alone), 1e-4)
          << method << " on " << servers << " servers";
    }
  }
}

// Several servers take every step at once.
TEST_F(SparseNetwork, DeferredStepsAreAdamsOnAnyThreads) {
  for (const char* method : {"auto", "adam"}) {
    for (const double l2 : {0.0, 0.01}) {
      TrainOptions options = Options(method, 150);
      options.problem.l2 = l2;
      const std::vector<double> deferred = PointOf(TrainOn(table_, options));
      options.cluster.threads = 2;
      EXPECT_EQ(PointOf(TrainOn(table_, options)), deferred) << method << " " << l2;
      options.cluster = {.servers = 2};
      EXPECT_LT(RelativeDistance(deferred, PointOf(TrainOn(table_, options, 2))), 1e-4)
          << method << " " << l2;
    }
  }
}

TEST_F(SparseNetwork, PenaltiesAndConstraintsReachTheKeysThatNoRowUses) {
  const TempFolder folder;
  TrainOptions first = Options("auto", 0);
  first.saving.checkpoint = folder.Path("start");
  TrainOn(table_, first);
  const SparseTable fewer = Text(40);
  for (const ProblemOptions& problem :
       {ProblemOptions{.l2 = 0.01}, {.l1 = 1e-3}, {.constraint = "l2-ball:1"}}) {
    TrainOptions options = Options("auto");
    options.method.init = first.saving.checkpoint;
    options.problem.l2 = problem.l2;
    options.problem.l1 = problem.l1;
    options.problem.constraint = problem.constraint;
    EXPECT_LT(
        RelativeDistance(PointOf(TrainOn(fewer, options, 3)), PointOf(TrainOn(fewer, options))),
        1e-4);
  }
}

TEST_F(SparseNetwork, ARankMayHaveNoRows) {
  const SparseTable two = Text(2);
  TrainOptions options = Options("adam");
  options.method.batch_size = 1;
  EXPECT_LT(RelativeDistance(PointOf(TrainOn(two, options, 3)), PointOf(TrainOn(two, options))),
            1e-4);
}

TEST_F(SparseNetwork, ResumesToTheSameBitsAndOnOtherRanks) {
  for (const char* average : {"none", "linear", ""}) {
    TrainOptions options = Options(*average != 0 ? "adam" : "auto");
    options.method.average = average;
    const std::vector<double> unbroken = PointOf(TrainOn(table_, options, 2));
    const auto in_thirds = [&](std::initializer_list<int> rank_counts) {
      const TempFolder folder;
      options.saving = {.checkpoint = folder.Path("run"), .resume = true};
      Summary summary;
      for (int stop = 0; const int ranks : rank_counts) {
        options.stopping.iterations = stop += 4;
        summary = TrainOn(table_, options, ranks);
      }
      EXPECT_EQ(summary.resumed_at, 8);
      return PointOf(summary);
    };
    EXPECT_EQ(in_thirds({2, 2, 2}), unbroken) << average;
    EXPECT_LT(RelativeDistance(in_thirds({3, 1, 4}), unbroken), 1e-4) << average;
  }
}

}  // namespace
}  // namespace unisum
