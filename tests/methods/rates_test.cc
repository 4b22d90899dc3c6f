// The convergence bounds of the source texts, on seeded problems whose constants are known.
#include <gtest/gtest.h>

#include <Eigen/Core>
#include <cmath>

#include "helpers/synthetic.h"

namespace unisum {
namespace {

// Rows of length 1.
Table UnitRows(const Recipe& recipe) {
  Table table = MakeTable(recipe);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    Eigen::Map<Eigen::VectorXd>(&table.at(row, 0), table.columns).normalize();
  }
  return table;
}

// A proven lower bound, so that errors are never understated.
double Optimum(const Table& table, const ProblemOptions& problem) {
  const Progress last = TrainOn(table, {.problem = problem, .stopping = {.tol = 1e-11}}).last;
  return last.objective - last.gap.value();
}

double MeanObjective(const Table& table, TrainOptions options, int steps) {
  options.stopping = {.tol = 0, .iterations = steps};
  double sum = 0;
  const int seeds = options.method.batch_size == table.rows() ? 1 : 8;
  for (int seed = 0; seed < seeds; ++seed) {
    options.method.seed = seed;
    sum += TrainOn(table, options).last.objective;
  }
  return sum / seeds;
}

// With unit rows, a logistic gradient is 1/4-Lipschitz, two hinge gradients differ by at most 1,
// and no row's gradient is longer than 1.
TEST(UniversalMethods, KeepTheirBounds) {
  struct Case {
    const char* loss;
    double order;
    double constant;
    std::int64_t batch_size;
  };
  constexpr double kD = 6;
  const Table table = UnitRows({.rows = 256, .noise = 0.5});
  for (const auto& [loss, nu, constant, batch_size] : {Case{"logistic", 1, 0.25, 256},
                                                       {"hinge", 0, 1, 256},
                                                       {"logistic", 1, 0.25, 16},
                                                       {"hinge", 0, 1, 16}}) {
    TrainOptions options{.problem = {.loss = loss, .intercept = false, .constraint = "l2-ball:3"}};
    const double optimum = Optimum(table, options.problem);
    const double sigma = batch_size < table.rows() ? 1 / std::sqrt(batch_size) : 0;
    const double size = constant * std::pow(kD, 1 + nu);
    for (const int k : {10, 100, 1000, 5000}) {
      SCOPED_TRACE(testing::Message() << loss << ", batch " << batch_size << ", " << k << " steps");
      options.method = {.name = "usgm", .batch_size = batch_size};
      EXPECT_LE(MeanObjective(table, options, k) - optimum,
                8 * size / std::pow(k, (1 + nu) / 2) + 4 * sigma * kD / std::sqrt(k));
      options.method.name = "usfgm";
      EXPECT_LE(MeanObjective(table, options, k) - optimum,
                32 * size / std::pow(k, (1 + 3 * nu) / 2) + 8 * sigma * kD / std::sqrt(3 * k));
    }
    // The bounds are loose at a kink, so hold the methods to a plain standard too.
    EXPECT_LE(MeanObjective(table, options, 5000) - optimum, 0.01);
  }
}

// Each iterate is a mean of gradients over -mu, so mu |x| <= 1 and B = 2.
TEST(Subgradient, KeepsItsStronglyConvexBound) {
  constexpr double kMu = 0.1;
  const Table table = UnitRows({});
  const TrainOptions options{.problem = {.loss = "hinge", .l2 = kMu, .intercept = false},
                             .method = {.name = "subgradient", .batch_size = 1}};
  const double optimum = Optimum(table, options.problem);
  for (const int steps : {10, 100, 1000, 20000}) {
    EXPECT_LE(MeanObjective(table, options, steps) - optimum, 2 * 4 / (kMu * (steps + 2))) << steps;
  }
}

// Nesterov's chain, (x_1 - 1)^2 + the sum of (x_j - x_{j+1})^2 + x_d^2, has L < 4 / rows.
double StepsOnChain(const char* method, double condition) {
  constexpr std::int64_t kLinks = 300;
  Table table{kLinks, std::vector<double>((kLinks + 1) * kLinks), std::vector<double>(kLinks + 1)};
  for (std::int64_t j = 0; j < kLinks; ++j) {
    table.at(j, j) = 1;
    table.at(j + 1, j) = -1;
  }
  table.labels[0] = 1;
  const double smoothness = 4.0 / (kLinks + 1);
  const TrainOptions options{
      .problem = {.loss = "squared", .l2 = smoothness / (condition - 1), .intercept = false},
      .method = {.name = method, .step = 1 / smoothness},
      .stopping = {.tol = 1e-9, .iterations = 100000}};
  const Summary summary = TrainOn(table, options);
  EXPECT_EQ(summary.status, Status::kConverged);
  return static_cast<double>(summary.last.iterations);
}

TEST(Agd, NeedsTheSquareRootOfTheStepsThatGdNeeds) {
  const auto exponent = [](const char* method) {
    return std::log(StepsOnChain(method, 1600) / StepsOnChain(method, 100)) / std::log(16);
  };
  EXPECT_NEAR(exponent("agd"), 0.5, 0.06);
  EXPECT_NEAR(exponent("gd"), 1, 0.06);
}

TEST(VarianceReduction, ConvergesWhereAConstantStepStalls) {
  const Table table = UnitRows({});
  TrainOptions options{.problem = {.l2 = 0.01},
                       .method = {.name = "sgd", .batch_size = 1, .step = 0.3}};
  const double optimum = Optimum(table, options.problem);
  const double early = MeanObjective(table, options, 2000) - optimum;
  EXPECT_GT(early, 1e-3);
  EXPECT_GT(MeanObjective(table, options, 20000) - optimum, early / 3);
  for (const char* method : {"svrg", "saga", "katyusha"}) {
    options.method.name = method;
    EXPECT_LT(MeanObjective(table, options, 20000) - optimum, 1e-10) << method;
  }
}

}  // namespace
}  // namespace unisum
