// Sparse rows take the lazy path, which must equal the formulas applied to every coordinate.
#include <gtest/gtest.h>

#include <cmath>

#include "methods/plain_problem.h"

namespace unisum {
namespace {

// Whether the rows are sparse, l2 and l1.
class Transcribed : public testing::TestWithParam<std::tuple<bool, double, double>> {
 protected:
  static constexpr int kSteps = 150;
  static constexpr int kEpochLength = 20;
  static constexpr double kStep = 0.4;

  static TrainOptions Options(const char* method) {
    TrainOptions options;
    options.problem.l2 = std::get<1>(GetParam());
    options.problem.l1 = std::get<2>(GetParam());
    options.method = {.name = method, .batch_size = 3, .step = kStep, .seed = 4};
    options.stopping = {.tol = 0, .iterations = kSteps};
    return options;
  }

  Table table_ = std::get<0>(GetParam())
                     ? MakeTable({.rows = 3 * kEpochLength, .columns = 700, .density = 0.02})
                     : MakeTable({.rows = 3 * kEpochLength, .columns = 12});
};

TEST_P(Transcribed, SgdWithEachAverage) {
  for (const std::string average : {"none", "uniform", "linear", "step"}) {
    TrainOptions options = Options("sgd");
    options.method.step_decay = 0.3;
    options.method.average = average;
    PlainProblem problem(table_, options);
    Plain x = problem.Zero();
    Plain sum = x;
    double total = 0;
    for (int k = 1; k <= kSteps; ++k) {
      const double step = kStep * std::pow(k, -0.3);
      x = problem.Prox(x, problem.Gradient(problem.NextBatch(), x), 1 / step);
      const double weight = average == "linear" ? k : average == "step" ? step : 1;
      sum += weight * x;
      total += weight;
    }
    EXPECT_LT(problem.Mismatch(average == "none" ? x : Plain(sum / total), 2), 1e-10) << average;
  }
}

TEST_P(Transcribed, Svrg) {
  PlainProblem problem(table_, Options("svrg"));
  Plain x = problem.Zero();
  Plain snapshot;
  Plain full;
  for (int k = 0; k < kSteps; ++k) {
    if (k % kEpochLength == 0) full = problem.Gradient(problem.AllRows(), snapshot = x);
    const RowList batch = problem.NextBatch();
    x = problem.Prox(x, problem.Gradient(batch, x) - problem.Gradient(batch, snapshot) + full,
                     1 / kStep);
  }
  EXPECT_LT(problem.Mismatch(x, 3), 1e-10);
}

TEST_P(Transcribed, Usgm) {
  TrainOptions options = Options("usgm");
  options.method.step.reset();
  options.problem.constraint = "l2-ball:1.5";
  options.problem.intercept = false;
  PlainProblem problem(table_, options);
  Plain x = problem.Zero();
  Plain sum = x;
  Plain g = problem.Gradient(problem.NextBatch(), x);
  double h = 0;
  for (int k = 0; k < kSteps; ++k) {
    const Plain next = problem.Prox(x, g, h);
    const Plain next_g = problem.Gradient(problem.NextBatch(), next);
    const double half_square = Dot(next - x, next - x) / 2;
    h += std::max(0.0, Dot(next_g - g, next - x) - h * half_square) / (9 + half_square);
    sum += x = next;
    g = next_g;
  }
  EXPECT_LT(problem.Mismatch(sum / kSteps, 2), 1e-8);
}

INSTANTIATE_TEST_SUITE_P(With, Transcribed,
                         testing::Combine(testing::Bool(), testing::Values(0, 0.2),
                                          testing::Values(0, 0.004)));

TEST(SparseBatches, SendOnlyTheCoordinatesThatTheyTouch) {
  const Table table = MakeTable({.rows = 100, .columns = 20000, .density = 0.0005});
  for (const char* method : {"sgd", "svrg", "usgm"}) {
    const auto bytes_after = [&](int steps) {
      TrainOptions options;
      options.method = {.name = method, .batch_size = 2};
      options.stopping = {.tol = 0, .iterations = steps};
      return TrainOn(table, options, 2).last.bytes_exchanged;
    };
    // One dense vector would be 160,000 bytes.
    EXPECT_LT((bytes_after(40) - bytes_after(10)) / 30, 1000) << method;
  }
}

}  // namespace
}  // namespace unisum
