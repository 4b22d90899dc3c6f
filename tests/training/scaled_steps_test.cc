// Steps on sparse rows that keep the iterate as scalars times stored vectors. An l1 too small to
// change any number sends the same run down the plain vectors, or the lazy iterate.
#include <gtest/gtest.h>

#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "training/sparse_rows.h"

namespace unisum {
namespace {

constexpr double kVanishingL1 = 1e-300;

class ScaledSteps : public testing::TestWithParam<const char*> {
 protected:
  static TrainOptions Options(const ProblemOptions& problem, std::int64_t batch_size, int steps) {
    TrainOptions options{.problem = problem,
                         .method = {.name = GetParam(), .batch_size = batch_size},
                         .stopping = {.tol = 0, .iterations = steps}};
    // Their default steps would fade sooner under l1.
    if (options.method.name == "sgd" || options.method.name == "aprox") {
      options.method.step_decay = 0.2;
      options.method.average = "linear";
    }
    return options;
  }

  static void ExpectPlainResult(const SparseTable& table, const TrainOptions& options,
                                std::initializer_list<int> rank_counts) {
    TrainOptions plain = options;
    plain.problem.l1 = kVanishingL1;
    plain.cluster.servers = {};
    const std::vector<double> expected = PointOf(TrainOn(table, plain));
    for (const int ranks : rank_counts)
      EXPECT_LT(RelativeDistance(PointOf(TrainOn(table, options, ranks)), expected), 1e-7) << ranks;
  }

  const SparseTable text_ = MakeText({.rows = 400, .width = 4000, .keys_per_row = 12});
};

// A strong l2 wears the scalars down within a few steps, so the maps of many eras are put off.
TEST_P(ScaledSteps, EqualPlainOnesWithL2AndOnABall) {
  for (const ProblemOptions& problem :
       {ProblemOptions{.l2 = 1e-3},
        {.l2 = 0.1},
        {.l2 = 0, .constraint = "l2-ball:2"},
        {.loss = "squared", .l2 = 1e-3, .constraint = "l2-ball:0.5"}}) {
    SCOPED_TRACE(testing::Message() << problem.l2.value_or(-1) << ' ' << problem.constraint);
    ExpectPlainResult(text_, Options(problem, 3, 300), {1, 2, 3});
  }
}

TEST_P(ScaledSteps, EqualPlainOnesOnLargeBatchesAndThreads) {
  const SparseTable table = MakeText({.rows = 3000, .width = 200'000});
  for (const int batch_size : {200, 1500}) {
    TrainOptions options = Options({.l2 = 1e-3}, batch_size, 35);
    options.cluster.threads = 2;
    ExpectPlainResult(table, options, {1, 2});
  }
}

TEST_P(ScaledSteps, EqualPlainOnesForManyClasses) {
  const SparseTable table = MakeText({.rows = 300, .width = 3000, .keys_per_row = 9, .classes = 3});
  ExpectPlainResult(table, Options({.l2 = 1e-3, .constraint = "l2-ball:3"}, 4, 170), {1, 3});
}

TEST_P(ScaledSteps, EqualPlainOnesWithFewerServersThanRanks) {
  for (const int servers : {1, 2}) {
    TrainOptions options = Options({.l2 = 1e-3, .constraint = "l2-ball:2"}, 4, 220);
    options.cluster.servers = servers;
    ExpectPlainResult(text_, options, {3});
  }
}

TEST_P(ScaledSteps, EqualPlainOnesFromAGivenStart) {
  const TempFolder folder;
  TrainOn(text_, {.problem = {.l2 = 0.01}}).model.value().Save(Cluster::Alone(), folder.Path("x"));
  TrainOptions options = Options({.l2 = 1e-3}, 4, 220);
  options.method.init = folder.Path("x");
  if (FindMethod(GetParam()).Can(kDiameter)) options.method.diameter = 1;
  ExpectPlainResult(text_, options, {1, 2});
}

TEST_P(ScaledSteps, ResumeToTheSameBitsAndOnOtherRanks) {
  const auto run = [&](int steps, int ranks, const std::string& checkpoint = "") {
    TrainOptions options = Options({.l2 = 0.05, .constraint = "l2-ball:1"}, 3, steps);
    options.saving = {.checkpoint = checkpoint, .resume = !checkpoint.empty()};
    return PointOf(TrainOn(text_, options, ranks));
  };
  const TempFolder folder;
  for (const int ranks : {1, 3}) {
    const std::string path = folder.Path(std::to_string(ranks));
    for (const int stop : {1, 9, 100}) run(stop, ranks, path);
    EXPECT_TRUE(run(280, ranks, path) == run(280, ranks)) << ranks;
    EXPECT_LT(RelativeDistance(run(560, 2, path), run(560, ranks)), 1e-7) << ranks;
  }
}

INSTANTIATE_TEST_SUITE_P(Of, ScaledSteps,
                         testing::Values("sgd", "svrg", "saga", "katyusha", "adagrad", "aprox",
                                         "usgm", "usfgm", "unixgrad", "unisvrg"),
                         [](const auto& method) { return std::string(method.param); });

TEST(KeySwap, TakesOneRoundAStepAndOnlyTheSharedKeys) {
  constexpr int kBatch = 8;
  constexpr int kKeysPerRow = 30;
  const SparseTable table = MakeText({.keys_per_row = kKeysPerRow});
  for (const char* method : {"sgd", "svrg", "saga", "usgm", "adagrad"}) {
    for (const int ranks : {2, 4}) {
      const auto after = [&](int steps) {
        const TrainOptions options{.method = {.name = method, .batch_size = kBatch},
                                   .stopping = {.tol = 0, .iterations = steps}};
        return TrainOn(table, options, ranks).ranks.back();
      };
      const RankReport first = after(10);
      const RankReport second = after(110);
      EXPECT_EQ(second.rounds - first.rounds, 100) << method;
      // At most a number and a key for each entry of the other ranks' rows.
      const std::int64_t bytes = second.server_bytes_received - first.server_bytes_received;
      EXPECT_GT(bytes, 0);
      EXPECT_LT(bytes / 100, 12 * kBatch * kKeysPerRow * (ranks - 1) / ranks) << method;
    }
  }
}

TEST(KeySwap, CarriesOneRanksWishToStop) {
  const SparseTable table = MakeText({});
  OnRanks(3, [&](Comm& team) {
    int asked = 0;
    const Summary summary =
        Train(table.On(team),
              {.method = {.name = "sgd", .batch_size = 1}, .stopping = {.tol = 0, .epochs = 5}},
              {.stop_requested = [&] { return team.rank() == 2 && ++asked > 300; }});
    EXPECT_EQ(summary.status, Status::kInterrupted);
    EXPECT_LT(summary.last.iterations, 310);
  });
}

}  // namespace
}  // namespace unisum
