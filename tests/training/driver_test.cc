#include <gmock/gmock.h>

#include <cmath>
#include <regex>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "methods/method_table.h"
#include "storage/model_file.h"
#include "support/vector.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

using testing::HasSubstr;

TEST(Driver, EveryMethodsDefaultsComeCloseWithAnHonestGap) {
  const Table table = MakeTable({.rows = 400, .classes = 3});
  TrainOptions options;
  options.problem.l2 = 0.01;
  options.stopping.tol = 1e-11;
  const double optimum = TrainOn(table, options).last.objective;
  options.stopping = {};
  for (const MethodEntry& method : LinearMethods()) {
    options.method.name = method.usage;
    const auto honest = [&](const Progress& progress) {
      EXPECT_GE(progress.gap.value_or(INFINITY), progress.objective - optimum) << method.usage;
      return true;
    };
    const Summary summary = TrainOn(table, options, 1, {.progress = honest});
    EXPECT_LT(summary.last.objective, 1.01 * optimum) << method.usage;
    EXPECT_TRUE(summary.last.gap.has_value());
  }
}

TEST(Driver, WatchingARunDoesNotChangeIt) {
  const Table table = MakeTable({.columns = 900, .density = 0.01});
  TrainOptions options;
  options.method = {.name = "sgd", .batch_size = 2, .average = "linear"};
  options.stopping = {.tol = 0, .epochs = 7};
  const Summary watched = TrainOn(table, options, 2, {.progress = [](auto&) { return true; }});
  EXPECT_EQ(PointOf(watched), PointOf(TrainOn(table, options, 2)));
  EXPECT_EQ(watched.last.iterations, 700);
  EXPECT_EQ(watched.status, Status::kBudget);
}

TEST(Driver, TheCallbackCanInterrupt) {
  TrainOptions options;
  options.method.name = "sgd";
  const auto until_three = [](const Progress& progress) { return progress.epochs < 3; };
  const Summary summary = TrainOn(MakeTable({}), options, 3, {.progress = until_three});
  EXPECT_EQ(summary.status, Status::kInterrupted);
  EXPECT_LT(summary.last.epochs, 4);
  EXPECT_TRUE(summary.model.has_value());
}

TEST(Driver, DivergenceGivesAStepThatWouldDoAndKeepsTheCheckpoint) {
  const Table table = MakeTable({.classes = 0});
  const double optimum = TrainOn(table, {}).last.objective;
  for (const MethodEntry& method : LinearMethods()) {
    if (!method.Can(kStep)) continue;
    SCOPED_TRACE(method.usage);
    const TempFolder folder;
    TrainOptions options{.method = {.name = std::string(method.usage), .step = 1e200}};
    if (method.Can(kModels)) options.method.aprox_model = "linear";
    options.problem.l2 = 0;
    options.saving = {.checkpoint = folder.Path("run"), .every_iterations = 1, .resume = true};
    options.stopping.iterations = 0;
    TrainOn(table, options, 2);
    options.stopping.iterations.reset();
    const Summary summary = TrainOn(table, options, 2);
    EXPECT_EQ(summary.status, Status::kDiverged);
    EXPECT_FALSE(summary.model.has_value());
    const Model kept = Model::Load(Cluster::Alone(), folder.Path("run"));
    EXPECT_TRUE(std::isfinite(AsVector(In(kept.record().Point())).squaredNorm()));

    std::smatch advice;
    ASSERT_TRUE(std::regex_search(summary.message, advice, std::regex("--step (\\S+) would do")));
    options.method.step = std::stod(advice[1]);
    options.saving = {};
    EXPECT_LT(TrainOn(table, options, 2).last.objective, 2 * optimum);
  }
}

TEST(Driver, WithNoPenaltyItStillProvesAGap) {
  TrainOptions options;
  options.problem.l2 = 0;
  const Summary summary = TrainOn(MakeTable({.noise = 3}), options);
  EXPECT_EQ(summary.status, Status::kConverged);
  EXPECT_LE(summary.last.gap.value(), options.stopping.tol * summary.last.objective);
  EXPECT_EQ(summary.message, "");
}

TEST(Driver, WithNoFeaturesTheInterceptIsTheLogOdds) {
  const Summary summary = TrainOn(Table{0, {}, {1, 0, 1}}, {.stopping = {.tol = 1e-12}}, 2);
  EXPECT_EQ(summary.status, Status::kConverged);
  EXPECT_NEAR(PointOf(summary).at(0), std::log(2), 1e-5);
}

TEST(Driver, AnOptionThatTheMethodCannotHonourIsAnError) {
  TrainOptions options;
  options.method = {.name = "usgm", .step = 1};
  EXPECT_THAT([&] { Validate(options); },
              testing::ThrowsMessage<InputError>(HasSubstr("usgm cannot honour --step")));
}

}  // namespace
}  // namespace unisum
