// Problems that are large enough for sketches, working sets and passes in single precision.
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

// Each column takes in the one before it. The values are exact in single precision.
Table Correlated(const Recipe& recipe, double correlation) {
  Table table = MakeTable(recipe);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    double last = 0;
    for (std::int64_t j = 0; j < table.columns; ++j) {
      last = correlation * last + std::sqrt(1 - correlation * correlation) * table.at(row, j);
      table.at(row, j) = static_cast<float>(last);
    }
  }
  return table;
}

// A third of the columns are large in three rows each, and 0 in the others.
Table WithRareColumns() {
  Table table = Correlated({.rows = 12000, .columns = 300, .classes = 0}, 0.9);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (std::int64_t j = 0; j < 100; ++j) table.at(row, j) = row / 3 == 37 * j ? 60 : 0;
  }
  return table;
}

// Counts with a mean of 20, on one-hot fields of which some values are in a single row.
Table Counts() {
  constexpr std::int64_t kRows = 40000;
  constexpr std::int64_t kFields = 4;
  constexpr std::int64_t kValues = 30;
  std::mt19937_64 generator(2);
  Table table{kFields * kValues, std::vector<double>(kRows * kFields * kValues), {}};
  for (std::int64_t row = 0; row < kRows; ++row) {
    double score = 3;
    for (std::int64_t field = 0; field < kFields; ++field) {
      const std::int64_t value =
          row < 5 ? kValues - 1 - row : static_cast<std::int64_t>(generator() % (kValues - 5));
      table.at(row, field * kValues + value) = 1;
      score += 0.3 * std::sin(static_cast<double>(7 * field + value));
    }
    table.labels.push_back(std::poisson_distribution<int>(std::exp(score))(generator));
  }
  return table;
}

// A column is the one before it but for its last digits, which only double precision can tell.
Table NearlyDependent() {
  Table table = Correlated({.rows = 8000, .columns = 150, .classes = 0}, 0);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (std::int64_t j = 1; j < table.columns; j += 2)
      table.at(row, j) = static_cast<float>(table.at(row, j - 1) + 1e-4 * table.at(row, j));
  }
  return table;
}

// Fewer rows than features, whose lengths differ by a factor of 256.
template <int kClasses>
Table WideAndUneven() {
  Table table = Correlated({.rows = 200, .columns = 1500, .classes = kClasses}, 0.9);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (std::int64_t j = 0; j < table.columns; ++j) table.at(row, j) *= std::exp2(row % 9 - 4);
  }
  return table;
}

struct Workload {
  const char* name;
  Table (*make)();
  ProblemOptions problem;
  const char* route;
  double most_epochs;
};

const Workload kWorkloads[] = {
    {"RidgeWithRareColumns", WithRareColumns, {.loss = "squared"}, "quasi-newton", 20},
    {"LassoWithRareColumns",
     WithRareColumns,
     {.loss = "squared", .l1 = 0.005},
     "proximal-quasi-newton",
     20},
    {"PoissonOnCategories", Counts, {.loss = "poisson"}, "quasi-newton", 15},
    {"PoissonLassoOnCategories",
     Counts,
     {.loss = "poisson", .l1 = 0.05},
     "proximal-quasi-newton",
     20},
    {"RidgeOnNearlyDependentColumns",
     NearlyDependent,
     {.loss = "squared", .l2 = 1e-10},
     "quasi-newton",
     30},
    {"TallLogistic",
     [] { return Correlated({.rows = 60000, .columns = 17}, 0.7); },
     {},
     "quasi-newton",
     12},
    {"ManyClasses",
     [] { return Correlated({.rows = 3000, .columns = 60, .classes = 24}, 0.7); },
     {},
     "quasi-newton",
     40},
    {"WideLogistic",
     [] { return Correlated({.rows = 300, .columns = 4000}, 0.5); },
     {.l2 = 0.1},
     "quasi-newton",
     50},
    {"WideRidgeOnUnevenRows", WideAndUneven<0>, {.loss = "squared"}, "quasi-newton", 25},
    {"WideSoftmaxOnUnevenRows", WideAndUneven<3>, {}, "quasi-newton", 450},
    {"WideLasso",
     [] { return Correlated({.rows = 300, .columns = 4000, .classes = 0}, 0.7); },
     {.loss = "squared", .l1 = 0.1},
     "proximal-quasi-newton",
     20},
    {"NonnegativeElasticNet",
     [] { return Correlated({.rows = 2000, .columns = 500}, 0.99); },
     {.l2 = 1e-3, .l1 = 1e-3, .constraint = "nonnegative"},
     "proximal-quasi-newton",
     30},
    {"SparseSoftmaxLasso",
     [] { return MakeTable({.rows = 3000, .columns = 2000, .classes = 5, .density = 0.01}); },
     {.l1 = 1e-3},
     "proximal-quasi-newton",
     60},
};

class AutoOnEveryShape : public testing::TestWithParam<Workload> {
 protected:
  const Table table_ = GetParam().make();
  TrainOptions options_{.problem = GetParam().problem, .stopping = {.tol = 1e-6}};
};

// No bound on the way may exceed F at the result of a much tighter run.
TEST_P(AutoOnEveryShape, ProvesItsResultInFewEpochsOnAnyLayout) {
  const Summary tight = TrainOn(table_, {.problem = options_.problem, .stopping = {.tol = 1e-9}});
  ASSERT_EQ(tight.status, Status::kConverged) << tight.message;
  const auto watch = [&](const Progress& progress) {
    EXPECT_LE(progress.objective - progress.gap.value_or(INFINITY), tight.last.objective);
    return true;
  };
  for (const auto& [ranks, threads, servers] : {std::array{1, 2, 1}, {3, 1, 1}, {3, 1, 3}}) {
    SCOPED_TRACE(testing::Message() << ranks << " ranks, " << servers << " servers");
    options_.cluster = {.threads = threads, .servers = servers};
    const Summary summary = TrainOn(table_, options_, ranks, {.progress = watch});
    EXPECT_EQ(summary.status, Status::kConverged) << summary.message;
    EXPECT_THAT(summary.route, testing::ElementsAre(GetParam().route));
    EXPECT_LE(summary.last.epochs, GetParam().most_epochs);
    EXPECT_NEAR(summary.last.objective, tight.last.objective,
                1e-6 * std::abs(tight.last.objective));
  }
}

TEST_P(AutoOnEveryShape, ResumesAfterEveryStepToTheSameBitsAndMovesToOtherRanks) {
  const TempFolder folder;
  const Summary unbroken = TrainOn(table_, options_, 2);
  TrainOptions broken = options_;
  broken.saving = {.checkpoint = folder.Path("same"), .resume = true};
  for (std::int64_t stop = 0; stop <= unbroken.last.iterations; stop += 1 + stop / 4) {
    broken.stopping.iterations = stop;
    TrainOn(table_, broken, 2);
  }
  broken.stopping.iterations.reset();
  const Summary resumed = TrainOn(table_, broken, 2);
  EXPECT_EQ(resumed.last.epochs, unbroken.last.epochs);
  EXPECT_TRUE(PointOf(resumed) == PointOf(unbroken));

  options_.saving = {.checkpoint = folder.Path("moved"), .resume = true};
  options_.stopping.iterations = 2;
  TrainOn(table_, options_, 3);
  options_.stopping.iterations.reset();
  const Summary moved = TrainOn(table_, options_, 1);
  EXPECT_EQ(moved.status, Status::kConverged);
  EXPECT_LE(moved.last.epochs, GetParam().most_epochs);
}

INSTANTIATE_TEST_SUITE_P(Named, AutoOnEveryShape, testing::ValuesIn(kWorkloads),
                         [](const auto& shape) { return shape.param.name; });

}  // namespace
}  // namespace unisum
