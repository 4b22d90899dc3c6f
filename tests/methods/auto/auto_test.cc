#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "helpers/synthetic.h"
#include "problems/losses/loss.h"

namespace unisum {
namespace {

// F by plain loops in extended precision.
double PlainObjective(const Table& table, const TrainOptions& options, const Summary& summary) {
  const std::vector<double> point = PointOf(summary);
  const auto loss =
      MakeLoss(options.problem.loss, static_cast<int>(summary.model->classes().size()));
  const int outputs = loss->outputs();
  long double sum = 0;
  std::vector<double> scores(outputs);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (int k = 0; k < outputs; ++k) {
      long double score = point[table.columns * outputs + k];
      for (std::int64_t j = 0; j < table.columns; ++j) {
        score += static_cast<long double>(table.at(row, j)) * point[j * outputs + k];
      }
      scores[k] = static_cast<double>(score);
    }
    sum += loss->Evaluate(table.labels[row], scores.data(), scores.data());
  }
  sum /= table.rows();
  for (std::int64_t j = 0; j < table.columns * outputs; ++j) {
    sum += options.problem.l2.value() / 2 * point[j] * point[j] +
           options.problem.l1.value_or(0) * std::abs(point[j]);
  }
  return static_cast<double>(sum);
}

// The run must converge, and no bound that it gives on the way may exceed F at its own result or
// at that of a much tighter run.
Summary ExpectHonestConvergence(const Table& table, TrainOptions options, int ranks = 2) {
  constexpr double kTolerance = 1e-6;
  options.stopping.tol = kTolerance;
  double highest_bound = -INFINITY;
  const auto watch = [&](const Progress& progress) {
    if (progress.gap) highest_bound = std::max(highest_bound, progress.objective - *progress.gap);
    return true;
  };
  Summary summary = TrainOn(table, options, ranks, {.progress = watch});
  EXPECT_EQ(summary.status, Status::kConverged) << summary.message;
  const double objective = PlainObjective(table, options, summary);
  constexpr double kScoreRounding = 1e-15;  // Shows in F where a loss has a kink.
  EXPECT_NEAR(summary.last.objective, objective, 1e-9 * std::abs(objective) + kScoreRounding);
  EXPECT_LE(summary.last.gap.value(), kTolerance * std::abs(objective));

  options.method.name = "auto";
  options.method.batch_size.reset();
  options.cluster.exchange = "auto";
  options.stopping = {.tol = 1e-9, .iterations = 100};
  EXPECT_LE(highest_bound, PlainObjective(table, options, TrainOn(table, options)));
  return summary;
}

TrainOptions Problem(const std::string& loss, double l2, double l1 = 0) {
  return {.problem = {.loss = loss, .l2 = l2, .l1 = l1}};
}

Table TableFor(const std::string& loss, Recipe recipe) {
  recipe.classes = loss == "softmax" ? 4 : TraitsOfLoss(loss).classifies ? 2 : 0;
  Table table = MakeTable(recipe);
  if (loss == "poisson") {
    for (double& label : table.labels) label = std::floor(std::exp(label / 3));
  }
  return table;
}

class AutoOnEveryLoss : public testing::TestWithParam<std::string> {};

TEST_P(AutoOnEveryLoss, ConvergesForAnyL2) {
  for (const double noise : {1.0, 0.01}) {  // With little noise the classes are separable.
    const Table table = TableFor(GetParam(), {.rows = 300, .columns = 15, .noise = noise});
    for (const double l2 : {1e-8, 1e-6, 1e-4, 1e-2, 1.0}) {
      SCOPED_TRACE(testing::Message() << "noise " << noise << ", l2 " << l2);
      ExpectHonestConvergence(table, Problem(GetParam(), l2));
    }
  }
}

TEST_P(AutoOnEveryLoss, ConvergesWithL1AndTheElasticNet) {
  for (const Recipe& recipe : {Recipe{.rows = 300, .columns = 15},
                               Recipe{.rows = 150, .columns = 2000, .density = 0.02}}) {
    for (const double l2 : {0.0, 1e-2}) {
      SCOPED_TRACE(testing::Message() << recipe.columns << " columns, l2 " << l2);
      const Summary summary =
          ExpectHonestConvergence(TableFor(GetParam(), recipe), Problem(GetParam(), l2, 0.02));
      if (recipe.columns > recipe.rows) {
        EXPECT_GT(std::ranges::count(PointOf(summary), 0), PointOf(summary).size() / 2);
      }
    }
  }
}

TEST_P(AutoOnEveryLoss, ConvergesWithColumnsOfAnyScale) {
  Table table = TableFor(GetParam(), {.rows = 300, .columns = 13});
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (int j = 0; j < table.columns; ++j) table.at(row, j) *= std::pow(10.0, j - 6);
  }
  for (const double l2 : {1e-6, 1e-2}) {
    SCOPED_TRACE(l2);
    ExpectHonestConvergence(table, Problem(GetParam(), l2));
  }
}

TEST_P(AutoOnEveryLoss, ConvergesWithDuplicateConstantAndEmptyColumns) {
  Table table = TableFor(GetParam(), {.rows = 300, .columns = 12});
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    table.at(row, 1) = table.at(row, 2) = table.at(row, 0);
    table.at(row, 5) = 7;
    table.at(row, 6) = 0;
  }
  ExpectHonestConvergence(table, Problem(GetParam(), 1e-8));
  ExpectHonestConvergence(table, Problem(GetParam(), 0, 1e-3));
}

TEST_P(AutoOnEveryLoss, ConvergesWithMoreFeaturesThanRows) {
  for (const Recipe& recipe : {Recipe{.rows = 40, .columns = 120},
                               Recipe{.rows = 200, .columns = 3000, .density = 0.01}}) {
    for (const double l2 : {1e-8, 1e-4, 1.0}) {
      SCOPED_TRACE(testing::Message() << recipe.columns << " columns, l2 " << l2);
      ExpectHonestConvergence(TableFor(GetParam(), recipe), Problem(GetParam(), l2), 3);
    }
  }
}

TEST_P(AutoOnEveryLoss, SdcaAgreesUnderBothExchanges) {
  for (const Recipe& recipe :
       {Recipe{.rows = 60, .columns = 5}, Recipe{.rows = 60, .columns = 900, .density = 0.01}}) {
    for (const char* exchange : {"sync", "local"}) {
      SCOPED_TRACE(testing::Message() << recipe.columns << " columns, " << exchange);
      TrainOptions options = Problem(GetParam(), 0.3, recipe.columns == 5 ? 0.01 : 0);
      options.method.name = "sdca";
      options.cluster = {.threads = 2, .exchange = exchange};
      options.stopping.epochs = 1e4;
      EXPECT_EQ(ExpectHonestConvergence(TableFor(GetParam(), recipe), options).exchange, exchange);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Named, AutoOnEveryLoss,
                         testing::Values("logistic", "softmax", "squared", "hinge", "squared-hinge",
                                         "absolute", "huber", "quantile:0.8", "poisson"));

TEST(Auto, ManyCopiesOfAWideModelNeedFewMoreEpochsThanOne) {
  Table table = MakeTable({.rows = 3000, .columns = 3000, .density = 0.003});
  for (std::int64_t row = 0; row < table.rows(); ++row) table.at(row, row % 3) = 1;
  for (const char* loss : {"logistic", "squared"}) {
    const TrainOptions options{.problem = {.loss = loss, .l2 = 0.002},
                               .method = {.name = "sdca"},
                               .stopping = {.tol = 1e-6}};
    const Summary many = TrainOn(table, options, 12);
    EXPECT_EQ(many.status, Status::kConverged);
    EXPECT_LE(many.last.epochs, 4 * TrainOn(table, options).last.epochs) << loss;
  }
}

// Light keys let the copies step boldly. The three heavy ones would make bold copies diverge.
TEST(Auto, ManyCopiesOfAWideModelAreCautiousOnlyWhereTheyMustBe) {
  Table table = MakeTable({.rows = 1500, .columns = 1500, .density = 0.006});
  for (double& value : table.values) value /= 3;
  TrainOptions options{.problem = {.loss = "squared", .l2 = 0.004, .intercept = false},
                       .method = {.name = "sdca"},
                       .stopping = {.tol = 1e-5}};
  const double alone = TrainOn(table, options).last.epochs;
  const Summary light = TrainOn(table, options, 12);
  EXPECT_EQ(light.status, Status::kConverged);
  EXPECT_LE(light.last.epochs, 1.5 * alone);
  for (std::int64_t row = 0; row < table.rows(); ++row) table.at(row, row % 3) = 1;
  const Summary heavy = TrainOn(table, options, 12);
  EXPECT_EQ(heavy.status, Status::kConverged);
  EXPECT_LE(heavy.last.epochs, 3 * TrainOn(table, options).last.epochs);
}

TEST(Auto, ConvergesWithOnePositiveInAHundred) {
  for (const Recipe& recipe :
       {Recipe{.rows = 3000, .columns = 20, .classes = 0},
        Recipe{.rows = 1000, .columns = 4000, .classes = 0, .density = 0.005}}) {
    Table table = MakeTable(recipe);
    std::vector<double> sorted = table.labels;
    std::ranges::sort(sorted);
    for (double& label : table.labels) label = label >= sorted[sorted.size() * 99 / 100] ? 1 : 0;
    for (const char* loss : {"logistic", "hinge"})
      ExpectHonestConvergence(table, Problem(loss, 1e-4));
  }
}

TEST(Auto, ALabelSortedFileTakesAboutAsManyEpochs) {
  const Table shuffled = MakeTable({.rows = 2000, .columns = 3000, .density = 0.005});
  std::vector<std::int64_t> order(shuffled.rows());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::int64_t row) { return shuffled.labels[row]; });
  Table sorted = shuffled;
  for (std::int64_t row = 0; row < sorted.rows(); ++row) {
    sorted.labels[row] = shuffled.labels[order[row]];
    for (std::int64_t j = 0; j < sorted.columns; ++j)
      sorted.at(row, j) = shuffled.at(order[row], j);
  }
  TrainOptions options = Problem("logistic", 5e-3);
  options.stopping.tol = 1e-6;
  options.cluster.threads = 2;
  const Summary summary = TrainOn(sorted, options, 2);
  EXPECT_EQ(summary.exchange, "local");
  EXPECT_EQ(summary.status, Status::kConverged);
  EXPECT_LE(summary.last.epochs, 1.5 * TrainOn(shuffled, options, 2).last.epochs);
}

TEST(Auto, SaysWhenTheClassesAreSeparableAndNothingIsPenalised) {
  for (const char* loss : {"logistic", "softmax"}) {
    const Summary summary = TrainOn(TableFor(loss, {.rows = 30, .columns = 20}), Problem(loss, 0));
    EXPECT_THAT(summary.message, testing::HasSubstr("separable"));
  }
}

TEST(Auto, NeverReturnsAPointWorseThanItsStart) {
  Table table = TableFor("squared", {.rows = 100, .columns = 3000, .density = 0.01});
  for (std::int64_t row = 0; row < table.rows(); ++row) table.at(row, 0) = row % 10 == 0 ? 1e3 : 30;
  TrainOptions options = Problem("squared", 1e-4);
  options.stopping.iterations = 0;
  const double first = TrainOn(table, options).last.objective;
  options.stopping.iterations = 1;
  const Summary summary = TrainOn(table, options);
  EXPECT_LE(summary.last.objective, first);
  EXPECT_NEAR(PlainObjective(table, options, summary), summary.last.objective, 1e-9);
  options.method.name = "sdca";
  EXPECT_GT(TrainOn(table, options).last.objective, first);  // The same steps, unguarded.
}

TEST(Lbfgs, ReachesTheOptimum) {
  TrainOptions options = Problem("softmax", 1e-3);
  options.method.name = "lbfgs";
  EXPECT_LT(ExpectHonestConvergence(TableFor("softmax", {}), options).last.epochs, 100);
}

}  // namespace
}  // namespace unisum
