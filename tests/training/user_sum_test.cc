#include <gmock/gmock.h>

#include <cmath>

#include "helpers/run_program.h"
#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "methods/method_table.h"
#include "support/threads.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr int kSize = 5;  // Four weights and an intercept.
const Table kTable = MakeTable({.rows = 120, .columns = kSize - 1});
const std::vector<double> kZero(kSize);

// With three ranks or more, the last has none.
Range BlockOf(const Comm& team) {
  const int busy = team.size() < 3 ? team.size() : team.size() - 1;
  return team.rank() < busy ? Part(kTable.rows(), team.rank(), busy) : Range{};
}

FiniteSum Logistic(const Comm& team) {
  const Range block = BlockOf(team);
  const auto add = [block](auto rows, auto x, auto gradient) {
    double total = 0;
    for (const std::int64_t own : rows) {
      const std::int64_t row = block.begin + own;
      const double sign = 2 * kTable.labels[row] - 1;
      const auto feature = [&](int j) { return sign * (j + 1 < kSize ? kTable.at(row, j) : 1); };
      double margin = 0;
      for (int j = 0; j < kSize; ++j) margin += feature(j) * x[j];
      for (int j = 0; j < kSize; ++j) gradient[j] -= feature(j) / (1 + std::exp(margin));
      total += std::log1p(std::exp(-margin));
    }
    return total;
  };
  return {block.size(), add, {.convex = true, .lower_bound = 0, .unpenalised = 1}};
}

Summary MinimizeOn(int ranks, const TrainOptions& options,
                   const std::function<void(FiniteSum&, int)>& change = {}) {
  Summary result;
  OnRanks(ranks, [&](Comm& team) {
    FiniteSum sum = Logistic(team);
    if (change) change(sum, team.rank());
    Summary summary = Minimize(Borrowed(team), sum, kZero, options);
    if (team.is_coordinator()) result = std::move(summary);
  });
  return result;
}

TEST(UserSum, EveryApplicableMethodComesCloseToTheLinearModel) {
  for (const ProblemOptions& problem :
       {ProblemOptions{.l2 = 0.05}, {.l1 = 0.02, .constraint = "l2-ball:1"}}) {
    const double optimum =
        TrainOn(kTable, {.problem = problem, .stopping = {.tol = 1e-12}}).last.objective;
    for (const MethodEntry& method : MethodTable()) {
      if (!method.Can(kAnySum) || (problem.l1 && !method.Can(kL1))) continue;
      const Summary summary =
          MinimizeOn(1, {.problem = problem, .method = {.name = std::string(method.usage)}});
      const bool exact = !method.Can(kBatches) || !method.Can(kComposite);
      EXPECT_NEAR(summary.last.objective, optimum, (exact ? 1e-4 : 0.02) * optimum) << method.usage;
    }
  }
}

TEST(UserSum, TakesTheLinearModelsStepsOnAnyRanksAndAfterAMove) {
  for (const char* method : {"sgd", "svrg", "saga", "adam"}) {
    TrainOptions options{.problem = {.l2 = 0.05},
                         .method = {.name = method, .batch_size = 4, .step = 0.1},
                         .stopping = {.tol = 0, .iterations = 70}};
    const std::vector<double> expected = PointOf(TrainOn(kTable, options));
    const TempFolder folder;
    options.saving = {.checkpoint = folder.Path("run"), .resume = true};
    options.stopping.iterations = 40;
    MinimizeOn(2, options);
    options.stopping.iterations = 70;
    const Summary moved = MinimizeOn(4, options);
    EXPECT_EQ(moved.resumed_at, 40);
    EXPECT_LT(RelativeDistance(moved.model.value().weights(), expected), 1e-10) << method;
    EXPECT_THAT(
        [&] {
          MinimizeOn(1, options, [](FiniteSum& sum, int) { sum.properties.identity = "other"; });
        },
        ThrowsMessage<InputError>(HasSubstr("identity")));
  }
}

TEST(UserSum, ProvesAGapOnlyIfItIsConvexAndWhollyPenalised) {
  const auto whole = [](FiniteSum& sum, int /*rank*/) { sum.properties.unpenalised = 0; };
  const double optimum =
      MinimizeOn(1, {.problem = {.l2 = 0.05}, .stopping = {.tol = 1e-12}}, whole).last.objective;
  const TrainOptions early{.problem = {.l2 = 0.05}, .stopping = {.iterations = 2}};
  const Progress last = MinimizeOn(2, early, whole).last;
  EXPECT_GE(last.gap.value(), last.objective - optimum);
  EXPECT_LT(last.gap.value(), 0.1);
  EXPECT_FALSE(MinimizeOn(2, early).last.gap.has_value());
  EXPECT_FALSE(
      MinimizeOn(2, early, [](FiniteSum& sum, int) { sum.properties = {}; }).last.gap.has_value());
}

TEST(UserSum, IsRefusedByMethodsThatAssumeMore) {
  const auto expect = [](const char* method, const Properties& properties, const char* reason) {
    const auto run = [&] {
      MinimizeOn(2, {.method = {.name = method}},
                 [&](FiniteSum& sum, int) { sum.properties = properties; });
    };
    EXPECT_THAT(run, ThrowsMessage<InputError>(HasSubstr(reason)));
  };
  expect("agd", {}, "needs convexity");
  expect("lbfgs", {.smooth = false}, "needs smoothness");
  expect("sdca", {.convex = true}, "linear model");
  expect("aprox", {.convex = true}, "lower bound");
  expect("csaga", {}, "compositional");
  expect("auto", {.unpenalised = 9}, "unpenalised");
}

TEST(UserSum, AFaultOnOneRankReachesAll) {
  const std::pair<std::function<double()>, const char*> faults[] = {
      {[]() -> double { throw std::runtime_error("the disk is gone"); }, "the disk is gone"},
      {[] { return std::nan(""); }, "NaN on rank 1"},
      {[]() -> double { throw 7; }, "no std::exception"},
  };
  for (const auto& fault : faults) {
    for (const int good_calls : {0, 5, 300}) {
      OnRanks(3, [&](Comm& team) {
        int calls = 0;
        const auto value = [&] {
          return team.rank() == 1 && ++calls > good_calls ? fault.first() : 1.0;
        };
        const FiniteSum sum{10, [&](auto, auto, auto) { return value(); }};
        EXPECT_THAT(
            [&] {
              Minimize(Borrowed(team), sum, kZero,
                       {.method = {.name = "sgd"}, .stopping = {.tol = 0}});
            },
            ThrowsMessage<RunError>(HasSubstr(fault.second)));
        calls = 0;
        const CompositeSum composite{10, 1, [&](auto, auto, auto y, auto) { y[0] = value(); },
                                     [](auto, auto y, auto) { return y[0]; }};
        EXPECT_THAT(
            [&] {
              Minimize(Borrowed(team), composite, kZero,
                       {.method = {.name = "csaga"}, .stopping = {.tol = 0}});
            },
            ThrowsMessage<RunError>(HasSubstr(fault.second)));
      });
    }
  }
}

TEST(CheckGradient, PassesARightOneAndNamesTheCoordinateOfAWrongOne) {
  OnRanks(2, [](Comm& team) {
    const std::vector<double> point = {0.3, -0.2, 0.1, 0, 1};
    FiniteSum sum = Logistic(team);
    EXPECT_LT(CheckGradient(Borrowed(team), sum, point).error, 1e-7);
    sum.add_gradient = [right = sum.add_gradient](auto rows, auto x, auto gradient) {
      const double value = right(rows, x, gradient);
      gradient[2] *= 1.1;
      return value;
    };
    const GradientCheck check = CheckGradient(Borrowed(team), sum, point);
    EXPECT_EQ(check.coordinate, 2);
    EXPECT_NEAR(check.given / check.measured, 1.1, 1e-6);
    EXPECT_GT(check.error, 1e-3);
  });
}

// The variance of the scores <a_i, x> plus |x - 1|^2, with g_i = (<a_i, x>, x) and a term f_j for
// each row.
TEST(UserComposite, TwoLevelsReachTheFullGradientAnswer) {
  OnRanks(3, [](Comm& team) {
    constexpr int kWeights = kSize - 1;
    const Range block = BlockOf(team);
    const auto feature = [&](std::int64_t row, int j) {
      return kTable.at(block.begin + row, j) + 1;
    };
    CompositeSum sum{.rows = block.size(), .inner_size = kSize, .outer_rows = block.size()};
    sum.inner = [&](auto row, auto x, auto value, auto jacobian) {
      for (int j = 0; j < kWeights; ++j) {
        value[0] += (jacobian[j] = feature(row, j)) * x[j];
        value[1 + j] = (jacobian[(1 + j) * kWeights + j] = 1) * x[j];
      }
    };
    sum.outer = [&](auto row, auto y, auto gradient) {
      double deviation = -y[0];
      double pull = 0;
      for (int j = 0; j < kWeights; ++j) deviation += feature(row, j) * y[1 + j];
      for (int j = 0; j < kWeights; ++j) {
        gradient[1 + j] = 2 * deviation * feature(row, j) + 2 * (y[1 + j] - 1);
        pull += std::pow(y[1 + j] - 1, 2);
      }
      gradient[0] = -2 * deviation;
      return deviation * deviation + pull;
    };
    const std::vector<double> start(kWeights, 0.1);
    EXPECT_LT(CheckGradient(Borrowed(team), sum, start).error, 1e-7);
    const auto solve = [&](const char* method) {
      return Minimize(Borrowed(team), sum, start,
                      {.method = {.name = method}, .stopping = {.tol = 1e-8}})
          .model.value()
          .weights();
    };
    EXPECT_LT(RelativeDistance(solve("csaga"), solve("auto")), 1e-6);
  });
}

TEST(Examples, FindTheirAnswersAloneAndOnThreeRanks) {
  const std::string folder = BuildPath("examples/");
  const TempFolder scratch;
  for (const int ranks : {1, 3}) {
    EXPECT_THAT(RunUnderMpi(ranks, {folder + "finite_sum", "svrg", scratch.Path("run")}).out,
                testing::StartsWith("3.00 -2.00"));
    EXPECT_THAT(RunUnderMpi(ranks, {folder + "composite_sum"}).out, testing::StartsWith("1.50"));
  }
  EXPECT_THAT(RunUnderMpi(2, {folder + "finite_sum", "sdca"}).err, HasSubstr("linear model"));
}

}  // namespace
}  // namespace unisum
