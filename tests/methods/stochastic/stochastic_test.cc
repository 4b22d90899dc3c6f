// Sparse rows take the lazy path, which must equal the formulas applied to every coordinate.
#include <gtest/gtest.h>

#include <cmath>

#include "methods/transcribed.h"
#include "support/random.h"

namespace unisum {
namespace {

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

TEST_P(Transcribed, SgdInABox) {
  TrainOptions options = Options("sgd");
  options.problem.constraint = "box:-0.02:0.05";
  PlainProblem problem(table_, options);
  Plain x = problem.Zero();
  for (int k = 0; k < kSteps; ++k)
    x = problem.Prox(x, problem.Gradient(problem.NextBatch(), x), 1 / kStep);
  EXPECT_LT(problem.Mismatch(x, 2), 1e-10);
}

TEST_P(Transcribed, SvrgWithADrawnSnapshot) {
  TrainOptions options = Options("svrg");
  options.method.snapshot = "random";
  PlainProblem problem(table_, options);
  std::vector<Plain> path = {problem.Zero()};
  Plain full = problem.Gradient(problem.AllRows(), path[0]);
  for (int k = 0; k < kSteps; ++k) {
    if (k > 0 && k % kEpochLength == 0) {
      const Draws draws(options.method.seed, Purpose::kSnapshot, k / kEpochLength - 1);
      path = {path[draws.Below(kEpochLength, 0)]};
      full = problem.Gradient(problem.AllRows(), path[0]);
    }
    const RowList batch = problem.NextBatch();
    const Plain g = problem.Gradient(batch, path.back()) - problem.Gradient(batch, path[0]) + full;
    path.push_back(problem.Prox(path.back(), g, 1 / kStep));
  }
  EXPECT_LT(problem.Mismatch(path.back(), 2), 1e-10);
}

TEST_P(Transcribed, Saga) {
  PlainProblem problem(table_, Options("saga"));
  Plain x = problem.Zero();
  std::vector<Plain> stored;
  for (const std::int64_t row : problem.AllRows()) stored.push_back(problem.Gradient({row}, x));
  for (int k = 0; k < kSteps; ++k) {
    Plain g = problem.Zero();
    for (const Plain& one : stored) g += one / static_cast<double>(stored.size());
    for (const std::int64_t row : problem.NextBatch()) {
      g += (problem.Gradient({row}, x) - stored[row]) / 3;
      stored[row] = problem.Gradient({row}, x);
    }
    x = problem.Prox(x, g, 1 / kStep);
  }
  EXPECT_LT(problem.Mismatch(x, 3), 1e-10);
}

TEST_P(Transcribed, Katyusha) {
  PlainProblem problem(table_, Options("katyusha"));
  constexpr int kLength = 2 * kEpochLength;
  const double smoothness = 1 / (3 * kStep);
  Plain snapshot = problem.Zero();
  Plain y = snapshot;
  Plain z = snapshot;
  for (int epoch = 0; epoch < kSteps / kLength; ++epoch) {
    const double tau =
        l2() > 0 ? std::min(std::sqrt(kLength * l2() / (3 * smoothness)), 0.5) : 2.0 / (epoch + 4);
    const double alpha = 1 / (3 * tau * smoothness);
    const Plain full = problem.Gradient(problem.AllRows(), snapshot);
    Plain sum = problem.Zero();
    double total = 0;
    for (int j = 0; j < kLength; ++j) {
      const Plain x = tau * z + snapshot / 2 + (1 - tau - 0.5) * y;
      const RowList batch = problem.NextBatch();
      const Plain g = full + problem.Gradient(batch, x) - problem.Gradient(batch, snapshot);
      z = problem.Prox(z, g, 1 / alpha);
      y = problem.Prox(x, g, 3 * smoothness);
      sum += std::pow(1 + alpha * l2(), j) * y;
      total += std::pow(1 + alpha * l2(), j);
    }
    snapshot = sum / total;
  }
  EXPECT_LT(problem.Mismatch(snapshot, 2), 1e-10);
}

TEST_P(Transcribed, Subgradient) {
  TrainOptions options = Options("subgradient");
  if (l2() > 0) options.method.step.reset();
  PlainProblem problem(table_, options);
  const auto step = [&](int t) {
    return l2() > 0 ? 2 / (l2() * (t + 2)) : kStep / std::sqrt(t + 1);
  };
  const auto weight = [&](int t) { return l2() > 0 ? t + 1 : step(t); };
  Plain x = problem.Zero();
  Plain sum = x;
  double total = weight(0);
  for (int t = 0; t < kSteps; ++t) {
    Plain g = problem.Gradient(problem.NextBatch(), x);
    for (std::int64_t j = 0; j < table_.columns; ++j)
      g[j] += l2() * x[j] + (x[j] == 0 ? 0 : std::copysign(l1(), x[j]));
    x -= step(t) * g;
    sum += weight(t + 1) * x;
    total += weight(t + 1);
  }
  EXPECT_LT(problem.Mismatch(sum / total, 2), 1e-10);
}

TEST_P(Transcribed, Adagrad) {
  for (const bool ball : {false, true}) {
    PlainProblem problem(table_, ball ? OnBall("adagrad") : Options("adagrad"));
    Plain x = problem.Zero();
    Plain sum = x;
    double squares = 0;
    for (int k = 0; k < kSteps; ++k) {
      const Plain g = problem.Gradient(problem.NextBatch(), x);
      squares += Dot(g, g);
      sum += x = problem.Prox(x, g, std::sqrt(squares) / (ball ? kDiameter : kStep));
    }
    EXPECT_LT(problem.Mismatch(sum / kSteps, 2), 1e-10);
  }
}

TEST_P(Transcribed, Adam) {
  TrainOptions options = Options("adam");
  options.method.step = 0.01;
  PlainProblem problem(table_, options);
  Plain x = problem.Zero();
  Plain m = x;
  Plain v = x;
  for (int k = 1; k <= kSteps; ++k) {
    const Plain loss_gradient = problem.Gradient(problem.NextBatch(), x);
    for (std::int64_t j = 0; j <= table_.columns; ++j) {
      const bool weight = j < table_.columns;
      const double g = loss_gradient[j] + (weight ? l2() * x[j] : 0);
      m[j] = 0.9 * m[j] + 0.1 * g;
      v[j] = 0.999 * v[j] + 0.001 * g * g;
      const double step = 0.01 / (std::sqrt(v[j] / (1 - std::pow(0.999, k))) + 1e-8);
      x[j] -= step * m[j] / (1 - std::pow(0.9, k));
      if (weight) x[j] = std::copysign(std::max(std::abs(x[j]) - step * l1(), 0.0), x[j]);
    }
  }
  EXPECT_LT(problem.Mismatch(x, 2), 1e-9);
}

TEST(SparseBatches, SendOnlyTheCoordinatesThatTheyTouch) {
  const Table table = MakeTable({.rows = 100, .columns = 20000, .density = 0.0005});
  for (const char* method : {"sgd", "subgradient", "svrg", "saga", "adagrad", "adam", "aprox",
                             "usgm", "usfgm", "unixgrad"}) {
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
