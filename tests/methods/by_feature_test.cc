// Penalties that differ by feature, under every method and on wide models.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"

namespace unisum {
namespace {

std::string GroupsOfSize(const TempFolder& folder, std::int64_t size, const Table& table) {
  std::string text;
  for (std::int64_t j = 0; j < table.columns; ++j) text += fmt::format("g{}\n", j / size);
  return folder.Write("groups", text);
}

TEST(PenaltiesByFeature, EveryMethodKeepsToTheBoundsAndComesClose) {
  const Table table = MakeTable({.rows = 400});
  const TempFolder folder;
  const ProblemOptions problems[] = {
      {.l2 = 0.1, .penalty_factors = "1=0,2=8"},
      {.l1 = 0.02, .penalty_factors = "1=0", .bounds = "2=0.3:0.4,3=-inf:-0.2"},
      {.l2 = 0.01, .group_l1 = 0.03, .groups = GroupsOfSize(folder, 3, table)},
  };
  for (const ProblemOptions& problem : problems) {
    const double optimum = TrainOn(table, {.problem = problem}).last.objective;
    for (const MethodEntry& method : LinearMethods()) {
      if (!method.Can(kByFeature)) continue;
      const Summary summary = TrainOn(table, {problem, {.name = std::string(method.usage)}}, 2);
      EXPECT_NEAR(summary.last.objective, optimum, 0.03 * optimum)
          << method.usage << ' ' << &problem - problems;
      if (problem.bounds.empty()) continue;
      const std::vector<double> weights = summary.model.value().weights();
      EXPECT_TRUE(weights[1] >= 0.3 - 1e-12 && weights[1] <= 0.4 + 1e-12 &&
                  weights[2] <= -0.2 + 1e-12)
          << method.usage;
    }
  }
}

// Too wide for exact directions, so that the proof is by conjugate gradients on the free weights.
TEST(PenaltiesByFeature, AutoProvesAWideModelWithUnpenalisedWeightsOnAnyServers) {
  for (const Recipe& recipe :
       {Recipe{.rows = 600, .columns = 3000, .density = 0.03},
        Recipe{.rows = 200, .columns = 700, .classes = 0},
        Recipe{.rows = 900, .columns = 1500, .classes = 3, .density = 0.08}}) {
    const Table table = MakeTable(recipe);
    for (const double l1 : {0.0, 0.01}) {
      TrainOptions options{
          .problem = {.l2 = l1 > 0 ? 0 : 0.01, .l1 = l1, .penalty_factors = "5=0,77=0,300=0,9=4"},
          .stopping = {.tol = 1e-7}};
      const Summary alone = TrainOn(table, options);
      options.cluster.servers = 3;
      const Summary spread = TrainOn(table, options, 3);
      SCOPED_TRACE(fmt::format("{} columns, l1 {}", recipe.columns, l1));
      for (const Summary& summary : {alone, spread}) {
        EXPECT_EQ(summary.status, Status::kConverged) << summary.message;
        EXPECT_LT(summary.last.epochs, 300);
        EXPECT_NE(summary.model.value().weights()[76], 0);
      }
      EXPECT_NEAR(alone.last.objective, spread.last.objective, 1e-7 * alone.last.objective);
    }
  }
}

TEST(PenaltiesByFeature, AWeightThatNoRowUsesStillMeetsItsBound) {
  Table table = MakeTable({.rows = 100, .columns = 3000, .density = 0.005});
  for (std::int64_t row = 0; row < table.rows(); ++row) table.at(row, 6) = 0;
  const Summary summary = TrainOn(table, {.problem = {.bounds = "7=2:3"}}, 3);
  EXPECT_EQ(summary.status, Status::kConverged);
  EXPECT_EQ(summary.model.value().weights()[6], 2);
}

TEST(GroupLasso, WholeGroupsLeaveInFewEpochs) {
  constexpr std::int64_t kSize = 10;
  for (const Recipe& recipe : {Recipe{.rows = 300, .columns = 1000, .classes = 0},
                               Recipe{.rows = 2000, .columns = 200, .classes = 3},
                               Recipe{.rows = 3000, .columns = 2000, .density = 0.02}}) {
    const Table table = MakeTable(recipe);
    const TempFolder folder;
    const double strength = recipe.classes == 0 ? 0.1 : recipe.classes == 3 ? 0.035 : 0.0012;
    const Summary summary =
        TrainOn(table,
                {.problem = {.group_l1 = strength, .groups = GroupsOfSize(folder, kSize, table)},
                 .stopping = {.tol = 1e-8}},
                3);
    EXPECT_EQ(summary.status, Status::kConverged);
    EXPECT_EQ(summary.route, std::vector<std::string>{"proximal-quasi-newton"});
    EXPECT_LT(summary.last.epochs, 100);
    const std::vector<double> point = PointOf(summary);
    const std::int64_t size = kSize * summary.model.value().outputs();
    std::set<std::int64_t> zeros;
    for (auto group = point.begin(); point.end() - group > size; group += size)
      zeros.insert(std::count(group, group + size, 0.0));
    EXPECT_EQ(zeros, (std::set<std::int64_t>{0, size})) << recipe.columns;
  }
}

}  // namespace
}  // namespace unisum
