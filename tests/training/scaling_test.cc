// Epochs, passes and bytes as workers are added.
#include <gmock/gmock.h>

#include "training/sparse_rows.h"

namespace unisum {
namespace {

using testing::ElementsAre;

double EpochsToConverge(const SparseTable& table, const TrainOptions& options, int ranks,
                        const char* route) {
  const Summary summary = TrainOn(table, options, ranks);
  EXPECT_EQ(summary.status, Status::kConverged) << ranks << " ranks";
  EXPECT_THAT(summary.route, ElementsAre(route)) << ranks << " ranks";
  return summary.last.epochs;
}

void ExpectEpochsToHold(const SparseTable& table, TrainOptions options, const char* route) {
  const double two = EpochsToConverge(table, options, 2, route);
  EXPECT_LE(two, 1.3 * EpochsToConverge(table, options, 1, route));
  EXPECT_LE(EpochsToConverge(table, options, 8, route), 1.5 * two);
  options.cluster.threads = 4;
  EXPECT_LE(EpochsToConverge(table, options, 8, route), 3 * two);
}

struct ScalingCase {
  const char* name;
  const char* loss;
  double c;  // l2 = 1 / (C n)
  bool intercept = true;
  double l1 = 0;
};

class OnText : public testing::TestWithParam<ScalingCase> {};

TEST_P(OnText, EpochsOfDualStepsHoldAsWorkersAreAdded) {
  const ScalingCase& given = GetParam();
  const std::string loss = given.loss;
  const SparseTable table = MakeText({.rows = 6000, .classes = loss == "softmax" ? 4 : 2});
  const TrainOptions options{.problem = {.loss = loss,
                                         .l2 = 1 / (given.c * 6000),
                                         .l1 = given.l1,
                                         .intercept = given.intercept},
                             .stopping = {.tol = loss == "hinge" ? 1e-3 : 1e-6},
                             .cluster = {.exchange = given.l1 > 0 ? "local" : "auto"}};
  ExpectEpochsToHold(table, options, "dual");
}

INSTANTIATE_TEST_SUITE_P(Heavy, OnText,
                         testing::Values(ScalingCase{"Logistic", "logistic", 1},
                                         ScalingCase{"Weak", "logistic", 10},
                                         ScalingCase{"WeakWithoutIntercept", "logistic", 10, false},
                                         ScalingCase{"Softmax", "softmax", 10},
                                         ScalingCase{"Hinge", "hinge", 1},
                                         ScalingCase{"ElasticNet", "logistic", 10, true, 2e-5}),
                         [](const auto& one) { return one.param.name; });

// No rate of merges makes the load of the commonest words light; see Drift. Two workers may halve
// their steps on those, and should lose no more than that.
TEST(Scaling, ASecondWorkerAtMostDoublesTheEpochsOnRawCounts) {
  for (const auto& [loss, classes] : {std::pair{"logistic", 2}, {"squared", 0}, {"softmax", 3}}) {
    SCOPED_TRACE(loss);
    const SparseTable table = MakeCounts({.rows = 60'000, .width = 1 << 25, .classes = classes});
    TrainOptions options{.problem = {.loss = loss}, .stopping = {.tol = 1e-8}};
    const double one = EpochsToConverge(table, options, 1, "dual");
    EXPECT_LE(EpochsToConverge(table, options, 2, "dual"), 2 * one);
    options.cluster.threads = 2;
    EXPECT_LE(EpochsToConverge(table, options, 1, "dual"), 2 * one);
  }
}

TEST(Scaling, PassesWithL1DoNotDependOnTheRanks) {
  ExpectEpochsToHold(MakeText({}), {.problem = {.l1 = 1e-3}, .stopping = {.tol = 1e-6}},
                     "proximal-quasi-newton");
  ExpectEpochsToHold(MakeText({}),
                     {.problem = {.loss = "squared-hinge", .l1 = 1e-3}, .stopping = {.tol = 1e-6}},
                     "newton");
}

TEST(Scaling, TallOneHotRowsTakeFewPassesOnAnyRanks) {
  const SparseTable table = MakeOneHot({.rows = 30'000, .width = 15'000, .keys_per_row = 14});
  for (const bool intercept : {true, false}) {
    const TrainOptions options{.problem = {.intercept = intercept}, .stopping = {.tol = 1e-6}};
    for (const int ranks : {1, 8})
      EXPECT_LE(EpochsToConverge(table, options, ranks, "quasi-newton"), 45);
  }
}

// No key's load shows that these move together, and bold steps on them would diverge.
TEST(Scaling, LightKeysThatMoveTogetherDoNotOvershoot) {
  Table table = MakeTable({.rows = 1200, .columns = 3000, .classes = 0, .density = 0.002});
  for (std::int64_t row = 0; row < table.rows(); ++row)
    std::fill_n(&table.at(row, row % 10 * 200), 200, 1.0);
  const TrainOptions options{
      .problem = {.l2 = 0.05}, .method = {.name = "sdca"}, .stopping = {.tol = 1e-4}};
  EXPECT_EQ(TrainOn(table, options, 8).status, Status::kConverged);
}

TEST(Scaling, TheRoundingOfMergesDoesNotLimitTheAccuracy) {
  SparseTable table = MakeText({.rows = 600, .classes = 0});
  for (double& label : table.labels) label += 1e7;
  const TrainOptions options{.method = {.name = "sdca"}, .stopping = {.tol = 1e-6}};
  EXPECT_EQ(TrainOn(table, options, 3).status, Status::kConverged);
}

TEST(Scaling, ServersCostNoEpochsOnAnyRoute) {
  const SparseTable text = MakeText({.rows = 600});
  const SparseTable one_hot = MakeOneHot({.rows = 20'000, .width = 6000, .keys_per_row = 6});
  const SparseTable few = MakeOneHot({.rows = 3000, .width = 600, .keys_per_row = 5});
  const auto expect_same = [](const SparseTable& table, const ProblemOptions& problem,
                              const char* exchange, const char* route) {
    SCOPED_TRACE(problem.loss + ' ' + route);
    TrainOptions options{.problem = problem, .cluster = {.exchange = exchange, .servers = 1}};
    const double one = EpochsToConverge(table, options, 3, route);
    for (const int servers : {2, 3}) {
      options.cluster.servers = servers;
      EXPECT_LE(EpochsToConverge(table, options, 3, route), 1.05 * one + 1);
    }
  };
  expect_same(text, {}, "auto", "dual");
  expect_same(text, {.loss = "hinge"}, "auto", "dual");
  expect_same(text, {.loss = "hinge"}, "sync", "newton");
  expect_same(text, {.l1 = 0.002}, "auto", "proximal-quasi-newton");
  expect_same(text, {.loss = "squared-hinge", .l1 = 0.002}, "auto", "newton");
  expect_same(text, {.constraint = "l1-ball:20"}, "auto", "newton");
  expect_same(one_hot, {}, "auto", "quasi-newton");
  expect_same(one_hot, {.loss = "squared-hinge"}, "sync", "newton");
  expect_same(few, {}, "auto", "quasi-newton");
}

TEST(Scaling, BytesFollowTheKeysInUseAndNotTheWidth) {
  const auto bytes = [](std::int64_t width) {
    const Summary summary =
        TrainOn(MakeText({.width = width}), {.stopping = {.tol = 0, .epochs = 5}}, 4);
    return static_cast<double>(summary.ranks.at(1).bytes_sent);
  };
  EXPECT_NEAR(bytes(2'000'000'000) / bytes(1 << 16), 1, 0.15);
}

}  // namespace
}  // namespace unisum
