// Real MPI runs, with more ranks than the machine has cores.
#include <gtest/gtest.h>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "training/program_runs.h"

namespace unisum {
namespace {

constexpr Recipe kRecipes[] = {
    {.rows = 300, .columns = 20, .classes = 3},
    {.rows = 200, .columns = 2000, .density = 0.005},
    {.rows = 5, .columns = 4, .classes = 0},  // Fewer rows than ranks.
};

class SyncRun : public testing::TestWithParam<std::tuple<const char*, Recipe>> {};

TEST_P(SyncRun, GivesTheSameWeightsOnAnyRanksAndTheSameBitsTwice) {
  const auto& [method, recipe] = GetParam();
  const TempFolder folder;
  const std::string data = folder.Write("data", MakeTable(recipe).AsLibsvm());
  const std::string options =
      std::string("--exchange sync --batch-size 4 --iterations 200 --tol 0 --method ") + method;
  const Trained alone = TrainProgram(1, data, options);
  for (const int ranks : {2, 3, 8}) {
    const Trained run = TrainProgram(ranks, data, options);
    EXPECT_LT(RelativeDistance(run.point, alone.point), 1e-5) << ranks << " ranks";
    if (ranks == 3) {
      EXPECT_TRUE(TrainProgram(ranks, data, options).model_bytes == run.model_bytes);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Of, SyncRun,
                         testing::Combine(testing::Values("sgd", "svrg", "usgm", "saga", "aprox"),
                                          testing::ValuesIn(kRecipes)));

TEST(Threads, GiveTheSameWeightsAsOneAndTheSameBitsTwice) {
  for (const Recipe& recipe :
       {Recipe{.rows = 2000, .columns = 150, .classes = 4},
        Recipe{.rows = 1500, .columns = 9000, .classes = 4, .density = 0.001},
        Recipe{.rows = 600, .columns = 9000, .density = 0.0015}}) {
    const Table table = MakeTable(recipe);
    TrainOptions options;
    options.method = {.name = "svrg", .batch_size = 500};
    options.stopping.iterations = 10;
    const Summary one = TrainOn(table, options);
    options.cluster.threads = 3;
    const Summary three = TrainOn(table, options);
    EXPECT_LT(RelativeDistance(PointOf(three), PointOf(one)), 1e-10);
    EXPECT_EQ(PointOf(TrainOn(table, options)), PointOf(three));
  }
}

}  // namespace
}  // namespace unisum
