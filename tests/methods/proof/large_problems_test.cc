// Problems too large for a QR factorisation at every step, and steps of many passes.
#include <gmock/gmock.h>

#include <atomic>
#include <cmath>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

constexpr Recipe kWide{.rows = 9000, .columns = 600, .density = 0.02, .noise = 2};

Table WideTable(int classes) {
  Recipe recipe = kWide;
  recipe.classes = classes;
  return MakeTable(recipe);
}

// The same problem in other units must have the same optimum.
void ExpectProvenInAnyUnits(Table table, const ProblemOptions& problem) {
  SCOPED_TRACE(problem.loss + " " + problem.constraint);
  const Summary plain = TrainOn(table, {.problem = problem, .stopping = {.tol = 1e-9}});
  ASSERT_EQ(plain.status, Status::kConverged) << plain.message;
  EXPECT_THAT(plain.route, testing::Not(testing::Contains("qr-newton")));
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (int j = 0; j < table.columns; ++j) table.at(row, j) *= std::pow(10.0, j % 19 - 9);
  }
  const Summary scaled = TrainOn(table, {.problem = problem}, 3);
  ASSERT_EQ(scaled.status, Status::kConverged) << scaled.message;
  const double error = scaled.last.objective - plain.last.objective;
  EXPECT_LE(error, scaled.last.gap.value());
  EXPECT_GE(error, -plain.last.gap.value());
}

TEST(Projection, ProvesWideProblemsWithNoPenalty) {
  ExpectProvenInAnyUnits(WideTable(0), {.loss = "squared", .l2 = 0});
  ExpectProvenInAnyUnits(WideTable(0), {.loss = "huber", .l2 = 0});
  ExpectProvenInAnyUnits(WideTable(0), {.loss = "squared", .constraint = "nonnegative"});
  ExpectProvenInAnyUnits(WideTable(2), {.loss = "logistic", .l2 = 0});
  ExpectProvenInAnyUnits(WideTable(3), {.loss = "softmax", .l2 = 0});
}

TEST(Projection, ProvesAWideProblemWithEqualColumnsAndSeparatedRows) {
  Table table = WideTable(2);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    table.at(row, 1) = table.at(row, 0);
    table.at(row, 2) = row % 100 == 0 ? table.labels[row] : 0;
  }
  std::string said;
  const Summary summary = TrainOn(table, {.problem = {.l2 = 0}}, 2,
                                  {.warning = [&](const std::string& text) { said += text; }});
  EXPECT_EQ(summary.status, Status::kConverged) << summary.message;
  EXPECT_THAT(said, testing::HasSubstr("feature 2 follows from feature 1"));
  EXPECT_THAT(said, testing::HasSubstr("the weight of feature 3 has no finite value"));
}

TEST(Auto, SolvesSoftmaxOnWordsUnderL1) {
  Table table =
      MakeTable({.rows = 400, .columns = 2000, .classes = 12, .density = 0.005, .noise = 0.1});
  for (double& value : table.values) value = std::abs(value) / 3;
  EXPECT_EQ(TrainOn(table, {.problem = {.l1 = 5e-4}}).status, Status::kConverged);
}

class LongSteps : public testing::TestWithParam<ProblemOptions> {
 protected:
  const Table table_ = MakeTable({.rows = 2500, .columns = 2500, .density = 0.004});
  TrainOptions options_{.problem = GetParam(),
                        .stopping = {.tol = 0, .iterations = 9},
                        .cluster = {.exchange = "sync"}};
};

TEST_P(LongSteps, HeedAStopWithinAPassAndResumeToTheSameBits) {
  std::atomic<int> looks = 0;
  int limit = INT32_MAX;
  const Callbacks callbacks{.stop_requested = [&] { return ++looks > limit; }};
  const Summary unbroken = TrainOn(table_, options_, 2, callbacks);
  ASSERT_GT(unbroken.last.epochs, 100);

  const TempFolder folder;
  options_.saving = {.checkpoint = folder.Path("run"), .resume = true};
  limit = looks.exchange(0) * 3 / 4;
  EXPECT_EQ(TrainOn(table_, options_, 2, callbacks).status, Status::kInterrupted);
  EXPECT_LT(looks - limit, 40);  // A few for each pass, and the last check has some.
  const Summary resumed = TrainOn(table_, options_, 2);
  EXPECT_EQ(PointOf(resumed), PointOf(unbroken));
  EXPECT_EQ(resumed.last.epochs, unbroken.last.epochs);
}

// By conjugate gradients, by accelerated proximal steps, and by proximal L-BFGS.
INSTANTIATE_TEST_SUITE_P(
    Of, LongSteps,
    testing::Values(ProblemOptions{.loss = "huber:100", .l2 = 1e-8},
                    ProblemOptions{.loss = "huber:100", .l2 = 1e-8, .l1 = 1e-6},
                    ProblemOptions{.loss = "squared", .l2 = 1e-8, .l1 = 1e-6}));

}  // namespace
}  // namespace unisum
