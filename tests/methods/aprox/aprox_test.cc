#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <random>

#include "methods/transcribed.h"
#include "problems/penalties/regulariser.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// The t in [0, 1] where a rising function crosses 0, or the nearer end.
double Bisect(const std::function<double(double)>& function) {
  double low = 0;
  for (int bit = 1; bit <= 52; ++bit) {
    if (function(low + std::ldexp(1, -bit)) < 0) low += std::ldexp(1, -bit);
  }
  return low;
}

// On sparse rows these take the packed path, with idle weights caught up later.
TEST_P(Transcribed, AproxInTheEuclideanAndAdagradGeometries) {
  constexpr int kFewSteps = 25;
  constexpr double kLongStep = 3;
  for (const std::string geometry : {"euclidean", "adagrad"}) {
    for (const std::string model : {"linear", "truncated", "bundle"}) {
      TrainOptions options = Options("aprox", kFewSteps);
      options.method.step = geometry == "adagrad" ? kStep : kLongStep;
      options.method.aprox_model = model;
      options.method.geometry = geometry;
      PlainProblem problem(table_, options);
      Plain x = problem.Zero();
      Plain squares = x;
      for (int k = 0; k < kFewSteps; ++k) {
        const RowList batch = problem.NextBatch();
        const Plain g = problem.Gradient(batch, x);
        squares += g * g;
        const Plain h = geometry == "adagrad" ? Plain((std::sqrt(squares) + 1e-300) / kStep)
                                              : Plain(1 / kLongStep, x.size());
        const auto end = [&](const Plain& slope) {
          Plain u = x - slope / h;
          for (std::int64_t j = 0; j < table_.columns; ++j) {
            u[j] = std::copysign(std::max(std::abs(u[j]) - l1() / h[j], 0.0), u[j]) * h[j] /
                   (h[j] + l2());
          }
          return u;
        };
        // The model is the larger of the tangent at x and the line  value + <other, u - y>.
        const Plain y = end(g);
        const Plain other = model == "bundle" ? problem.Gradient(batch, y) : problem.Zero();
        const double value = model == "bundle"   ? problem.Loss(batch, y)
                             : model == "linear" ? -kInfinity
                                                 : 0;
        const double loss = problem.Loss(batch, x);
        const double share = Bisect([&](double t) {
          const Plain u = end(g + t * (other - g));
          return loss + Dot(g, u - x) - value - Dot(other, u - y);
        });
        x = end(g + share * (other - g));
      }
      EXPECT_LT(problem.Mismatch(x, 2), 1e-8) << model << ' ' << geometry;
    }
  }
}

constexpr int kFeatures = 5;
constexpr double kP = 1.3;

// The second step on a full batch must minimise the model's cost as it is defined. The parameters
// are the model, the geometry, the number of rows and the step.
class SecondStep
    : public testing::TestWithParam<std::tuple<std::string, std::string, int, double>> {
 protected:
  void ExpectOptimal(const std::string& constraint, double l2, double l1) {
    SCOPED_TRACE(testing::Message() << constraint << " l2 " << l2 << " l1 " << l1);
    TrainOptions options{
        .problem = {.loss = "logistic", .l2 = l2, .l1 = l1, .constraint = constraint}};
    options.method = {.name = "aprox", .batch_size = rows_, .step = step_, .aprox_model = model_};
    if (geometry_ == "mahalanobis") {
      options.method.mahalanobis.assign(&matrix_[0], &matrix_[0] + matrix_.size());
    } else {
      options.method.geometry = geometry_;
    }
    const auto after = [&](int steps, const std::string& model) {
      TrainOptions run = options;
      run.stopping = {.tol = 0, .iterations = steps};
      run.method.aprox_model = model;
      const Summary summary = TrainOn(table_, run);
      return Plain(PointOf(summary).data(), kFeatures + 1);
    };
    PlainProblem problem(table_, options);
    const Plain start = after(0, model_);
    const Plain first_gradient = problem.Gradient(problem.NextBatch(), start);
    // The bundle's second tangent is known only for the first step: at the linear model's answer.
    const bool first = model_ == "bundle";
    const RowList batch = first ? PlainProblem(table_, options).NextBatch() : problem.NextBatch();
    const Plain x = first ? start : after(1, model_);
    const Plain y = first ? after(1, "linear") : x;
    const Plain g = problem.Gradient(batch, x);
    const Plain roots = std::sqrt(first_gradient * first_gradient + (first ? 0.0 : 1.0) * g * g);

    const auto tangent = [&](const Plain& at, const Plain& u) {
      return problem.Loss(batch, at) + Dot(problem.Gradient(batch, at), u - at);
    };
    const auto cost = [&](const Plain& u) {
      const double model =
          model_ == "proximal"
              ? problem.Loss(batch, u)
              : std::max({tangent(x, u), tangent(y, u), model_ == "truncated" ? 0 : -kInfinity});
      return model + problem.Penalty(u) + Divergence(u, x, roots) / step_;
    };
    ExpectFeasibleMinimum(constraint, after(first ? 1 : 2, model_), cost);
  }

 private:
  double Divergence(const Plain& u, const Plain& x, const Plain& roots) const {
    const Plain move = u - x;
    if (geometry_ == "euclidean") return Dot(move, move) / 2;
    if (geometry_ == "adagrad") return Dot(roots * move, move) / 2;
    const auto p_norm = [](const Plain& v) {
      return std::pow(std::pow(std::abs(Plain(v[std::slice(0, kFeatures, 1)])), kP).sum(), 1 / kP);
    };
    double sum = move[kFeatures] * move[kFeatures] / 2;
    for (int i = 0; i < kFeatures; ++i) {
      if (geometry_ == "entropy") {
        sum += u[i] > 0 ? u[i] * std::log(u[i] / x[i]) : 0;
      } else if (geometry_ == "mahalanobis") {
        for (int j = 0; j < kFeatures; ++j)
          sum += move[i] * matrix_[i * kFeatures + j] * move[j] / 2;
      } else {
        const double mirror =
            std::pow(p_norm(x), 2 - kP) * std::copysign(std::pow(std::abs(x[i]), kP - 1), x[i]);
        sum += ((std::pow(p_norm(u), 2) - std::pow(p_norm(x), 2)) / (2 * kFeatures) -
                mirror * move[i]) /
               (kP - 1);
      }
    }
    return sum;
  }

  void ExpectFeasibleMinimum(const std::string& constraint, const Plain& best,
                             const std::function<double(const Plain&)>& cost) {
    ASSERT_LE(Violation(constraint, {&best[0], kFeatures}), 1e-12);
    const Regulariser set(Space({kFeatures + 1, 1, kFeatures}), 0, 0, constraint);
    const double least = cost(best);
    for (int trial = 0; trial < 30; ++trial) {
      Vector rival(kFeatures + 1);
      std::normal_distribution<double> noise(0, std::pow(0.1, 1 + trial % 5));
      for (int j = 0; j <= kFeatures; ++j) rival[j] = best[j] + noise(generator_);
      set.Project(rival);
      ASSERT_GE(cost(Plain(rival.data(), kFeatures + 1)), least - 1e-10);
    }
  }

  // Nesterov's chain, with 3 on the diagonal.
  static Plain Chain() {
    Plain matrix(kFeatures * kFeatures);
    matrix[std::slice(0, kFeatures, kFeatures + 1)] = 3;
    matrix[std::slice(1, kFeatures - 1, kFeatures + 1)] = -1;
    matrix[std::slice(kFeatures, kFeatures - 1, kFeatures + 1)] = -1;
    return matrix;
  }

  std::string model_ = std::get<0>(GetParam());
  std::string geometry_ = std::get<1>(GetParam());
  int rows_ = std::get<2>(GetParam());
  double step_ = std::get<3>(GetParam());
  Table table_ = MakeTable({.rows = 8, .columns = kFeatures});
  Plain matrix_ = Chain();
  std::mt19937_64 generator_{3};
};

TEST_P(SecondStep, IsFeasibleAndOptimal) {
  for (const std::string constraint :
       {"", "l2-ball:0.3", "l1-ball:0.4", "box:-0.1:0.2", "box:0.1:1", "simplex", "nonnegative"}) {
    if (std::get<1>(GetParam()) == "entropy" && constraint != "simplex") continue;
    ExpectOptimal(constraint, 0, 0);
    ExpectOptimal(constraint, 0.3, 0.02);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Of, SecondStep,
    testing::Combine(testing::Values("linear", "truncated", "bundle", "proximal"),
                     testing::Values("euclidean", "adagrad", "entropy", "pnorm:1.3", "mahalanobis"),
                     testing::Values(1, 4), testing::Values(6.0)));

TEST(Aprox, EntropyRecoversFromWeightsTooSmallToStore) {
  TrainOptions options{
      .problem = {.loss = "absolute", .intercept = false, .constraint = "simplex"}};
  options.method = {.name = "aprox",
                    .step = 1e5,
                    .step_decay = 1,
                    .aprox_model = "linear",
                    .geometry = "entropy"};
  options.stopping = {.tol = 0, .iterations = 1};
  const Table table{2, {1, 0}, {0.25}};
  EXPECT_EQ(PointOf(TrainOn(table, options))[0], 0);
  options.stopping.iterations = 4;
  EXPECT_EQ(PointOf(TrainOn(table, options))[0], 1);
}

TEST(Aprox, TruncationKnowsThePoissonFloor) {
  TrainOptions options{.problem = {.loss = "poisson", .l2 = 0, .intercept = false}};
  options.method = {.name = "aprox", .step = 1e6};
  options.stopping = {.tol = 0, .iterations = 30};
  for (const char* model : {"truncated", "proximal"}) {
    options.method.aprox_model = model;
    EXPECT_NEAR(PointOf(TrainOn({1, {1}, {20}}, options))[0], std::log(20), 1e-6) << model;
  }
}

TEST(Aprox, RefusesWhatMakesNoSense) {
  const auto expect = [](const MethodOptions& method, const char* advice) {
    EXPECT_THAT([&] { TrainOn(MakeTable({.columns = 2}), {.method = method}, 2); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(advice)));
  };
  expect({.name = "aprox", .geometry = "entropy"}, "add --constraint simplex");
  expect({.name = "aprox", .geometry = "pnorm:3"}, "as in pnorm:1.5");
  expect({.name = "sgd", .geometry = "adagrad"}, "use it with --method aprox");
  expect({.name = "aprox", .mahalanobis = {1, 0, 1}}, "2 features need 4");
  expect({.name = "aprox", .mahalanobis = {1, 2, 2, 1}}, "positive definite");
}

}  // namespace
}  // namespace unisum
