#include <cmath>

#include "methods/transcribed.h"

namespace unisum {
namespace {

constexpr int kFewSteps = 12;

TrainOptions OnAllRows(TrainOptions options) {
  options.method.batch_size = MethodOptions::kFullBatch;
  return options;
}

TEST_P(Transcribed, Gd) {
  PlainProblem problem(table_, OnAllRows(Options("gd", kFewSteps)));
  Plain x = problem.Zero();
  for (int k = 0; k < kFewSteps; ++k)
    x = problem.Prox(x, problem.Gradient(problem.AllRows(), x), 1 / kStep);
  EXPECT_LT(problem.Mismatch(x, 2), 1e-12);
}

TEST_P(Transcribed, Agd) {
  PlainProblem problem(table_, OnAllRows(Options("agd", kFewSteps)));
  Plain x = problem.Zero();
  Plain y = x;
  double t = 1;
  for (int k = 0; k < kFewSteps; ++k) {
    const Plain next = problem.Prox(y, problem.Gradient(problem.AllRows(), y), 1 / kStep);
    const double next_t = (1 + std::sqrt(1 + 4 * t * t)) / 2;
    const double root = std::sqrt((1 / kStep + l2()) / l2());
    y = next + (l2() > 0 ? (root - 1) / (root + 1) : (t - 1) / next_t) * (next - x);
    x = next;
    t = next_t;
  }
  EXPECT_LT(problem.Mismatch(x, 2), 1e-12);
}

// Nesterov's line search, and the best point that it tried.
struct PlainSearch {
  static constexpr double kEpsilon = 1e-6;

  bool Accepts(const Plain& x, const Plain& next, double share) {
    const auto f = [&](const Plain& u) { return problem.Loss(problem.AllRows(), u); };
    if (f(next) + problem.Penalty(next) < f(best) + problem.Penalty(best)) best = next;
    const double model = f(x) + Dot(problem.Gradient(problem.AllRows(), x), next - x) +
                         h / 2 * Dot(next - x, next - x);
    const bool accepted = f(next) <= model + share * kEpsilon / 2;
    h *= accepted ? 0.5 : 2;
    return accepted;
  }

  static TrainOptions Adjust(TrainOptions options) {
    options.method = {.name = options.method.name, .epsilon = kEpsilon};
    return options;
  }

  const PlainProblem& problem;
  Plain best = problem.Zero();
  double h = 1;
};

TEST_P(Transcribed, Ugm) {
  const PlainProblem problem(table_, PlainSearch::Adjust(Options("ugm", kFewSteps)));
  PlainSearch search{problem};
  Plain x = problem.Zero();
  for (int accepted = 0; accepted < kFewSteps;) {
    const Plain next = problem.Prox(x, problem.Gradient(problem.AllRows(), x), search.h);
    if (!search.Accepts(x, next, 1)) continue;
    x = next;
    ++accepted;
  }
  EXPECT_LT(problem.Mismatch(search.best, 2), 1e-10);
}

TEST_P(Transcribed, Ufgm) {
  const PlainProblem problem(table_, PlainSearch::Adjust(Options("ufgm", kFewSteps)));
  PlainSearch search{problem};
  Plain y = problem.Zero();
  Plain v = y;
  Plain sum = y;
  double total = 0;
  for (int accepted = 0; accepted < kFewSteps;) {
    const double a = (1 + std::sqrt(1 + 4 * search.h * total)) / (2 * search.h);
    const double tau = a / (total + a);
    const Plain x = tau * v + (1 - tau) * y;
    const Plain g = problem.Gradient(problem.AllRows(), x);
    const Plain next = tau * problem.Prox(v, g, 1 / a) + (1 - tau) * y;
    if (!search.Accepts(x, next, tau)) continue;
    y = next;
    sum += a * g;
    total += a;
    v = problem.Prox(problem.Zero(), sum / total, 1 / total);
    ++accepted;
  }
  EXPECT_LT(problem.Mismatch(search.best, 2), 1e-10);
}

// The Hessian of the mean squared loss is diag(9, 1) / 2, and the gradient at 0 is -(3, 1) / 2.
TEST(Gd, TakesTheStepOneOverLByDefault) {
  const TrainOptions options{.problem = {.loss = "squared", .l2 = 0, .intercept = false},
                             .method = {.name = "gd"},
                             .stopping = {.iterations = 1}};
  const Summary summary = TrainOn({2, {3, 0, 0, 1}, {1, 1}}, options, 2);
  EXPECT_LT(RelativeDistance(PointOf(summary), std::vector{3.0 / 9, 1.0 / 9, 0.0}), 1e-6);
  EXPECT_EQ(summary.last.epochs, 1);
}

}  // namespace
}  // namespace unisum
