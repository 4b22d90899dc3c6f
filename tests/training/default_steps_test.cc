// What the stochastic methods do with no step, batch or diameter given.
#include <gtest/gtest.h>

#include <cmath>

#include "helpers/temp_folder.h"
#include "training/sparse_rows.h"

namespace unisum {
namespace {

class DefaultSteps : public testing::Test {
 protected:
  double ErrorOf(const MethodOptions& method, int ranks = 1) const {
    const TrainOptions options{.method = method, .stopping = {.tol = 0, .epochs = 20}};
    return TrainOn(text_, options, ranks).last.objective / optimum_ - 1;
  }
  std::int64_t BatchOf(const MethodOptions& method, int ranks,
                       const char* exchange = "auto") const {
    TrainOptions options{.method = method, .stopping = {.tol = 0, .iterations = 1}};
    options.cluster.exchange = exchange;
    return std::llround(TrainOn(text_, options, ranks).last.epochs * text_.rows());
  }

  const SparseTable text_ = MakeText({.rows = 12'000, .width = 50'000});
  const double optimum_ = TrainOn(text_, {.stopping = {.tol = 1e-12}}).last.objective;
};

TEST_F(DefaultSteps, SolveTextWithAnIntercept) {
  EXPECT_LT(ErrorOf({.name = "svrg"}), 1e-5);
  EXPECT_LT(ErrorOf({.name = "saga"}), 1e-5);
  EXPECT_LT(ErrorOf({.name = "svrg"}, 2), 1e-5);
  EXPECT_LT(ErrorOf({.name = "unisvrg"}), 1e-4);
}

// A step from mean(L_i) would be the same for both, and leave the larger batch far behind.
TEST_F(DefaultSteps, GrowWithTheBatch) {
  const double on_one_row = ErrorOf({.name = "sgd", .batch_size = 1});
  EXPECT_LT(on_one_row, 1e-2);
  EXPECT_LT(ErrorOf({.name = "sgd", .batch_size = 64}), 2 * on_one_row);
}

TEST_F(DefaultSteps, OfUsgmAreAsGoodAsSgds) {
  EXPECT_LT(ErrorOf({.name = "usgm"}), 2 * ErrorOf({.name = "sgd"}));
}

TEST_F(DefaultSteps, TakeABatchThatGrowsWithTheRanksUnlessAStepIsGiven) {
  const std::int64_t alone = BatchOf({.name = "sgd"}, 1);
  EXPECT_GT(alone, 1);
  EXPECT_NEAR(BatchOf({.name = "sgd"}, 3), 3 * alone, 2);
  EXPECT_EQ(BatchOf({.name = "sgd"}, 3, "sync"), alone);
  for (const int ranks : {1, 3}) EXPECT_EQ(BatchOf({.name = "sgd", .step = 1}, ranks), 32);
}

TEST_F(DefaultSteps, KeepTheirBatchWhenResumedOnOtherRanks) {
  const TempFolder folder;
  TrainOptions options{.method = {.name = "saga"}, .stopping = {.tol = 0, .iterations = 80}};
  const Summary unbroken = TrainOn(text_, options, 3);
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  options.stopping.iterations = 40;
  TrainOn(text_, options, 3);
  options.stopping.iterations = 80;
  const Summary moved = TrainOn(text_, options, 1);
  EXPECT_EQ(moved.last.epochs, unbroken.last.epochs);
  EXPECT_LT(RelativeDistance(PointOf(moved), PointOf(unbroken)), 1e-10);
}

// The intercept's step follows the columns' scale, so the scores take the same path.
TEST(InterceptStep, MakesTheRunIndependentOfTheColumnsUnit) {
  for (const char* method : {"sgd", "svrg", "saga", "katyusha", "adagrad", "aprox", "usfgm"}) {
    const auto objective = [&](double unit) {
      Table table = MakeTable({.rows = 500});
      for (double& value : table.values) value = unit * (value + 0.5);
      return TrainOn(table, {.problem = {.l2 = 1e-3 * unit * unit},
                             .method = {.name = method},
                             .stopping = {.tol = 0, .epochs = 5}})
          .last.objective;
    };
    EXPECT_NEAR(objective(1024), objective(1), 1e-9) << method;
    EXPECT_NEAR(objective(1.0 / 1024), objective(1), 1e-9) << method;
  }
}

double ErrorAfter(double epochs, const Table& table, const ProblemOptions& problem,
                  const MethodOptions& method) {
  const double optimum =
      TrainOn(table, {.problem = problem, .stopping = {.tol = 1e-10}}).last.objective;
  return TrainOn(table, {problem, method, {.tol = 0, .epochs = epochs}}).last.objective - optimum;
}

TEST(InterceptStep, IsNotHeldToTheDiameterOfTheWeights) {
  Table table = MakeTable({.rows = 1000, .classes = 0});
  for (double& value : table.values) value /= 1000;
  for (double& label : table.labels) label += 10;
  for (const char* method : {"adagrad", "usgm", "usfgm", "unixgrad", "unisvrg"})
    EXPECT_LT(ErrorAfter(50, table, {.constraint = "l2-ball:1"}, {.name = method}), 0.05) << method;
}

TEST(InterceptStep, IsNotSetByOneLongRow) {
  Table table = MakeTable({.rows = 1000});
  table.at(5, 0) = 1000;
  for (const char* method : {"adagrad", "usgm"})
    EXPECT_LT(ErrorAfter(100, table, {}, {.name = method}), 0.02) << method;
}

TEST(EstimatedDiameter, DoesNotFeedOnUnisvrgsOwnNoise) {
  Table table = MakeTable({.rows = 1000, .columns = 5, .classes = 0});
  for (double& label : table.labels) label = std::round(std::exp(label / 2 + 3));
  for (std::uint64_t seed = 0; seed < 8; ++seed)
    EXPECT_LT(ErrorAfter(60, table, {.loss = "poisson"}, {.name = "unisvrg", .seed = seed}), 1e-6);
}

TEST(DefaultStep, FadesSoonerWhereNoiseShiftsTheMean) {
  const SparseTable text = MakeText({.rows = 1500, .width = 4000, .keys_per_row = 12});
  TrainOptions options{.problem = {.l1 = 1e-3}};
  const double optimum = TrainOn(text, options).last.objective;
  options.method.name = "sgd";
  options.stopping = {.tol = 0, .epochs = 20};
  EXPECT_LT(TrainOn(text, options).last.objective, optimum + 0.01);
}

// The default is past 1 / L on large batches, so L must not miss one direction a little sharper
// than a great many others.
TEST(DefaultStep, IsStableWhenTheSharpestDirectionHides) {
  SparseTable table{.width = 3000};
  for (int row = 0; row < 2 * table.width; ++row) {
    const int key = row % table.width;
    table.indices.push_back(key);
    table.values.push_back(key == 7 ? 1.25 : 1);
    table.offsets.push_back(row + 1);
    table.labels.push_back(std::sin(row));
  }
  TrainOptions options{.problem = {.loss = "squared", .l2 = 0, .intercept = false}};
  const double optimum = TrainOn(table, options).last.objective;
  options.method = {.name = "sgd", .batch_size = MethodOptions::kFullBatch};
  options.stopping = {.tol = 0, .iterations = 200};
  EXPECT_NEAR(TrainOn(table, options).last.objective, optimum, 1e-6);
}

TEST(EstimatedDiameter, BringsUsgmNearTheBestSgdOnAGrid) {
  const Table table = MakeTable({.rows = 3000, .columns = 20, .noise = 2});
  for (const ProblemOptions& problem : {ProblemOptions{}, {.l2 = 0, .constraint = "l2-ball:0.3"}}) {
    const double optimum =
        TrainOn(table, {.problem = problem, .stopping = {.tol = 1e-12}}).last.objective;
    const auto error = [&](MethodOptions method) {
      double sum = 0;
      for (method.seed = 0; method.seed < 3; ++method.seed) {
        const TrainOptions options{problem, method, {.tol = 0, .epochs = 20}};
        sum += TrainOn(table, options).last.objective - optimum;
      }
      return sum;
    };
    double best = error({.name = "sgd"});
    for (double step = 1.0 / 64; step <= 8; step *= 2)
      best = std::min(best,
                      error({.name = "sgd", .step = step, .step_decay = 0.5, .average = "linear"}));
    EXPECT_LT(error({.name = "usgm"}), 2 * best) << problem.constraint;
  }
}

}  // namespace
}  // namespace unisum
