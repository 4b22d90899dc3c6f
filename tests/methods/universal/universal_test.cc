#include <cmath>
#include <functional>

#include "methods/transcribed.h"

namespace unisum {
namespace {

// With the fixture's diameter, 3.
double Balanced(double h, double beta, const Plain& move) {
  const double half_square = Dot(move, move) / 2;
  return h + std::max(0.0, beta - h * half_square) / (9 + half_square);
}

// Returns the mean of the points, and leaves the last in x.
Plain UniversalSteps(const PlainProblem& problem,
                     const std::function<Plain(const Plain&)>& gradient, int steps, Plain& x,
                     double& h) {
  Plain sum = problem.Zero();
  Plain g = gradient(x);
  for (int k = 0; k < steps; ++k) {
    const Plain next = problem.Prox(x, g, h);
    const Plain next_g = gradient(next);
    h = Balanced(h, Dot(next_g - g, next - x), next - x);
    sum += x = next;
    g = next_g;
  }
  return sum / steps;
}

TEST_P(Transcribed, Usgm) {
  PlainProblem problem(table_, OnBall("usgm"));
  Plain x = problem.Zero();
  double h = 0;
  const auto gradient = [&](const Plain& u) { return problem.Gradient(problem.NextBatch(), u); };
  EXPECT_LT(problem.Mismatch(UniversalSteps(problem, gradient, kSteps, x, h), 2), 1e-8);
}

TEST_P(Transcribed, Unisvrg) {
  PlainProblem problem(table_, OnBall("unisvrg", 2 + 4 + 8 + 16 + 5));
  Plain x = problem.Zero();
  Plain snapshot = x;
  double h = 0;
  for (const int steps : {2, 4, 8, 16}) {
    const Plain full = problem.Gradient(problem.AllRows(), snapshot);
    const auto gradient = [&](const Plain& u) -> Plain {
      const RowList batch = problem.NextBatch();
      return problem.Gradient(batch, u) - problem.Gradient(batch, snapshot) + full;
    };
    snapshot = UniversalSteps(problem, gradient, steps, x, h);
  }
  EXPECT_LT(problem.Mismatch(snapshot, 2), 1e-8);
}

TEST_P(Transcribed, Usfgm) {
  PlainProblem problem(table_, OnBall("usfgm", 40));
  Plain x = problem.Zero();
  Plain v = x;
  double h = 0;
  double total = 0;
  for (int a = 1; a <= 40; total += a++) {
    const Plain y = (total * x + a * v) / (total + a);
    const Plain gy = problem.Gradient(problem.NextBatch(), y);
    const Plain next_v = problem.Prox(v, gy, h / a);
    x = (total * x + a * next_v) / (total + a);
    const Plain gx = problem.Gradient(problem.NextBatch(), x);
    h = Balanced(h, (total + a) * Dot(gx - gy, x - y), next_v - v);
    v = next_v;
  }
  EXPECT_LT(problem.Mismatch(x, 2), 1e-8);
}

TEST_P(Transcribed, Unixgrad) {
  PlainProblem problem(table_, OnBall("unixgrad", 40));
  Plain y = problem.Zero();
  Plain sum = y;
  double total = 0;
  double misses = 0;
  for (int a = 1; a <= 40; ++a) {
    total += a;
    const double eta = std::sqrt(2) * kDiameter / std::sqrt(1 + misses);
    const Plain m = problem.Gradient(problem.NextBatch(), (a * y + sum) / total);
    sum += a * problem.Prox(y, m, 1 / (a * eta));
    const Plain g = problem.Gradient(problem.NextBatch(), sum / total);
    y = problem.Prox(y, g, 1 / (a * eta));
    misses += a * a * Dot(g - m, g - m);
  }
  EXPECT_LT(problem.Mismatch(sum / total, 2), 1e-8);
}

TEST(Diameter, ActsAsABallAroundTheStart) {
  const Table table = MakeTable({});
  for (const char* method : {"adagrad", "usgm", "usfgm", "unixgrad", "unisvrg"}) {
    TrainOptions options{.problem = {.l2 = 0, .intercept = false},
                         .method = {.name = method, .diameter = 1},
                         .stopping = {.iterations = 30}};
    const Summary given = TrainOn(table, options);
    options.method.diameter.reset();
    options.problem.constraint = "l2-ball:0.5";
    EXPECT_LT(RelativeDistance(PointOf(given), PointOf(TrainOn(table, options))), 1e-9) << method;
  }
}

TEST(Diameter, IsFoundWhateverTheScaleOfTheAnswer) {
  for (const double scale : {1e-3, 1.0, 1e4}) {
    Table table = MakeTable({.classes = 0});
    for (double& label : table.labels) label *= scale;
    TrainOptions options{.problem = {.l2 = 0}};
    const double optimum = TrainOn(table, options).last.objective;
    for (const char* method : {"adagrad", "usgm", "usfgm", "unixgrad", "unisvrg"}) {
      options.method = {.name = method, .batch_size = 50};
      options.stopping.iterations = 5000;
      EXPECT_LT(TrainOn(table, options).last.objective, 1.02 * optimum) << method << ' ' << scale;
    }
  }
}

}  // namespace
}  // namespace unisum
