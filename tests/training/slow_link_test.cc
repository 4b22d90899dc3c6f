// Local steps and low-rank gradients.
#include <gmock/gmock.h>

#include <cmath>

#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "support/random.h"
#include "support/threads.h"
#include "support/vector.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// f_i(x) = the sum over j of a_ij (x_j - c_ij)^2 / 2, where x is a matrix and then a short vector.
// The first worker has a quarter of the rows, the second the rest, and a third none.
class PublishedSteps : public testing::Test {
 protected:
  static constexpr int kHeight = 12;
  static constexpr int kWidth = 10;
  static constexpr int kLength = kHeight * kWidth + 3;
  static constexpr int kTerms = 8;
  static constexpr double kRate = 0.05;
  static constexpr Range kBlocks[] = {{0, 2}, {2, kTerms}, {kTerms, kTerms}};

  // Kingma and Ba's Algorithm 1.
  struct PlainAdam {
    Eigen::ArrayXd m = Eigen::ArrayXd::Zero(kLength);
    Eigen::ArrayXd v = m;
    int t = 0;

    void Step(const Vector& g, Vector& x) {
      ++t;
      m = 0.9 * m + 0.1 * g.array();
      v = 0.999 * v + 0.001 * g.array().square();
      x.array() -=
          kRate * m / (1 - std::pow(0.9, t)) / ((v / (1 - std::pow(0.999, t))).sqrt() + 1e-8);
    }
  };

  static double AddTerm(std::int64_t i, In x, Out gradient) {
    double value = 0;
    for (int j = 0; j < kLength; ++j) {
      const auto row = static_cast<double>(i);
      const double a = 1.5 + std::cos(row + 3 * j);
      const double residual = x[j] - 2 * std::sin(j * j) - std::cos(row * j);
      gradient[j] += a * residual;
      value += a * residual * residual / 2;
    }
    return value;
  }

  static Vector GradientOf(Range rows, const Vector& x) {
    Vector sum = Vector::Zero(kLength);
    for (std::int64_t i = rows.begin; i < rows.end; ++i) AddTerm(i, Span(x), Span(sum));
    return sum / static_cast<double>(rows.size());
  }
  static double ShareOf(int worker) { return static_cast<double>(kBlocks[worker].size()) / kTerms; }

  static TrainOptions Options(int iterations, const ClusterOptions& cluster) {
    return {.method = {.name = "adam", .batch_size = MethodOptions::kFullBatch, .step = kRate},
            .stopping = {.tol = 0, .iterations = iterations},
            .cluster = cluster};
  }

  static std::vector<double> Minimum(int ranks, const TrainOptions& options,
                                     const std::vector<Properties::Matrix>& matrices = {
                                         {kHeight, kWidth}}) {
    std::vector<double> result;
    OnRanks(ranks, [&](Comm& comm) {
      const Range block = ranks == 1 ? Range{0, kTerms} : kBlocks[comm.rank()];
      const auto add = [&](auto rows, In x, Out gradient) {
        double total = 0;
        for (const std::int64_t own : rows) total += AddTerm(block.begin + own, x, gradient);
        return total;
      };
      const FiniteSum sum{block.size(), add, {.matrices = matrices}};
      const Summary summary = Minimize(Borrowed(comm), sum, std::vector<double>(kLength), options);
      if (comm.is_coordinator()) result = summary.model.value().weights();
    });
    return result;
  }
};

// Algorithm 1 of Douillard and others, with the workers weighted by their rows.
TEST_F(PublishedSteps, LocalStepsAreDiLoCo) {
  constexpr int kMerges = 5;
  constexpr int kInnerSteps = 4;
  Vector x = Vector::Zero(kLength);
  Vector momentum = x;
  PlainAdam inner[2];
  for (int merge = 0; merge < kMerges; ++merge) {
    Vector outer_gradient = Vector::Zero(kLength);
    for (const int worker : {0, 1}) {
      Vector own = x;
      for (int step = 0; step < kInnerSteps; ++step)
        inner[worker].Step(GradientOf(kBlocks[worker], own), own);
      outer_gradient += ShareOf(worker) * (x - own);
    }
    momentum = 0.9 * momentum + outer_gradient;
    x -= 0.7 * (outer_gradient + 0.9 * momentum);
  }
  constexpr double kRoundingOfMoves = 0x1p-7;
  const TrainOptions options = Options(kMerges, {.exchange = "local", .local_steps = kInnerSteps});
  for (const int ranks : {2, 3})
    EXPECT_LT(RelativeDistance(Minimum(ranks, options), Span(x)), kRoundingOfMoves) << ranks;
}

// Algorithms 1 and 2 of Vogels and others, with Adam in place of their momentum step.
TEST_F(PublishedSteps, LowRankStepsArePowerSgdOnAnyRanksAndAfterAMove) {
  constexpr int kIterations = 12;
  constexpr int kRank = 2;
  using Matrix = Eigen::Matrix<double, kHeight, kWidth, Eigen::RowMajor>;
  const Draws draws(MethodOptions().seed, Purpose::kPowerStart, 1);
  Eigen::MatrixXd q(kWidth, kRank);
  for (int j = 0; j < q.size(); ++j) q(j) = draws.Uniform(j) - 0.5;
  Vector x = Vector::Zero(kLength);
  Matrix error = Matrix::Zero();
  PlainAdam adam;
  for (int step = 0; step < kIterations; ++step) {
    Vector gradient = GradientOf({0, kTerms}, x);
    const Matrix m = Matrix::Map(gradient.data()) + error;
    Eigen::MatrixXd p = m * q;
    p.col(0).normalize();
    p.col(1) -= p.col(0).dot(p.col(1)) * p.col(0);
    p.col(1).normalize();
    q = m.transpose() * p;
    error = m - (Matrix::Map(gradient.data()) = p * q.transpose());
    adam.Step(gradient, x);
  }

  TrainOptions options = Options(kIterations, {.low_rank = kRank});
  for (const int ranks : {1, 2, 3})
    EXPECT_LT(RelativeDistance(Minimum(ranks, options), Span(x)), 1e-4) << ranks;

  const TempFolder folder;
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  for (const auto& [ranks, stop] : {std::pair{2, 4}, {1, 8}}) {
    options.stopping.iterations = stop;
    Minimum(ranks, options);
  }
  options.stopping.iterations = kIterations;
  EXPECT_LT(RelativeDistance(Minimum(3, options), Span(x)), 1e-4);
}

TEST_F(PublishedSteps, NeedAdamAndMatricesThatFit) {
  TrainOptions options = Options(1, {.low_rank = 1});
  for (const int ranks : {1, 3}) {
    EXPECT_THAT([&] { Minimum(ranks, options, {}); },
                ThrowsMessage<InputError>(HasSubstr("the sum names none")));
    EXPECT_THAT(
        [&] {
          Minimum(ranks, options, {{kLength, 2}});
        },
        ThrowsMessage<InputError>(HasSubstr("more numbers than there are coordinates")));
  }
  options.method = {};
  EXPECT_THAT([&] { Minimum(2, options); },
              ThrowsMessage<InputError>(testing::EndsWith("use it with --method adam")));
}

// The parameters are the method, and whether it takes local steps or else low-rank ones.
class OnASlowLink : public testing::TestWithParam<std::tuple<const char*, bool>> {
 protected:
  static constexpr int kInputs = 20;
  static constexpr int kUnits = 32;
  static constexpr int kClasses = 3;
  static constexpr int kFactorColumns = 2;

  static bool local() { return std::get<1>(GetParam()); }

  static TrainOptions Options(int iterations) {
    return {.problem = {.hidden = {kUnits}},
            .method = {.name = std::get<0>(GetParam())},
            .stopping = {.tol = 0, .iterations = iterations},
            .cluster = local() ? ClusterOptions{.exchange = "local", .local_steps = 10}
                               : ClusterOptions{.low_rank = kFactorColumns}};
  }
  static int IterationsFor(int steps) { return local() ? steps / 10 : steps; }

  // Its first column has a centre, and a scale of its own.
  static Table Rows() {
    Table table = MakeTable({.rows = 640, .columns = kInputs, .classes = kClasses, .noise = 0.1});
    for (std::int64_t i = 0; i < table.rows(); ++i) table.at(i, 0) = 3 + 2 * table.at(i, 0);
    return table;
  }

  Table table_ = Rows();
};

TEST_P(OnASlowLink, ANetworkLearnsAsWellAsWithWholeGradients) {
  TrainOptions whole = Options(400);
  whole.cluster = {};
  const double expected = TrainOn(table_, whole).last.objective;
  for (const int ranks : {1, 2, 4}) {
    const Summary summary = TrainOn(table_, Options(IterationsFor(500)), ranks);
    EXPECT_LT(summary.last.objective, expected) << ranks;
    EXPECT_EQ(summary.exchange, local() ? "local" : "sync");
    EXPECT_DOUBLE_EQ(summary.last.epochs, 25);
  }
}

TEST_P(OnASlowLink, AnIterationSendsFewBytesInFewRounds) {
  constexpr int kMore = 10;
  constexpr int kUnfactored = kUnits * kClasses + kUnits + kClasses;
  constexpr int kBytesOfQuery = 200;
  const RankReport before = TrainOn(table_, Options(1), 2).ranks[1];
  const RankReport after = TrainOn(table_, Options(1 + kMore), 2).ranks[1];
  const int bytes = local() ? 2 * (kInputs * kUnits + kUnfactored)
                            : 4 * (kFactorColumns * (kInputs + kUnits) + kUnfactored);
  const auto about = testing::AllOf(testing::Ge(bytes), testing::Le(bytes + kBytesOfQuery));
  EXPECT_THAT((after.bytes_sent - before.bytes_sent) / kMore, about);
  EXPECT_THAT((after.bytes_received - before.bytes_received) / kMore, about);
  EXPECT_EQ(after.rounds - before.rounds, kMore * (local() ? 2 : 4));
}

TEST_P(OnASlowLink, ARunResumesToTheSameBits) {
  for (const int ranks : {1, 3}) {
    TrainOptions options = Options(30);
    options.stopping.tol = 1e-9;
    const Summary unbroken = TrainOn(table_, options, ranks);
    const TempFolder folder;
    options.saving = {.checkpoint = folder.Path("run"), .resume = true};
    Summary broken;
    for (const int stop : {0, 7, 30}) {
      options.stopping.iterations = stop;
      broken = TrainOn(table_, options, ranks);
    }
    EXPECT_EQ(broken.resumed_at, 7);
    EXPECT_EQ(PointOf(broken), PointOf(unbroken));
  }
}

TEST_P(OnASlowLink, ARunCarriesOnWithOtherRanks) {
  TrainOptions options = Options(IterationsFor(300));
  const double unbroken = TrainOn(table_, options, 2).last.objective;
  const TempFolder folder;
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  double before = HUGE_VAL;
  for (const auto& [ranks, steps] : {std::pair{2, 100}, {4, 150}, {1, 200}, {3, 300}}) {
    options.stopping.iterations = IterationsFor(steps);
    const Summary summary = TrainOn(table_, options, ranks);
    EXPECT_EQ(summary.resumed_at.has_value(), steps > 100);
    EXPECT_LT(summary.last.objective, before);
    before = summary.last.objective;
  }
  EXPECT_NEAR(before, unbroken, 0.1 * unbroken);
}

TEST_P(OnASlowLink, ACheckpointOfWholeGradientsIsAnotherRun) {
  const TempFolder folder;
  TrainOptions options = Options(2);
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  TrainOptions whole = options;
  whole.cluster = {};
  TrainOn(table_, whole, 2);
  EXPECT_THAT([&] { TrainOn(table_, options, 2); },
              ThrowsMessage<InputError>(HasSubstr(local() ? "its --exchange" : "its --low-rank")));
}

TEST_P(OnASlowLink, AConstraintAndNoInterceptHold) {
  TrainOptions options = Options(20);
  options.problem.constraint = "box:-0.1:0.1";
  options.problem.intercept = false;
  const std::vector<double> point = PointOf(TrainOn(table_, options, 3));
  const auto biases = point.end() - kUnits - kClasses;
  EXPECT_LT(Violation(options.problem.constraint, {point.begin(), biases}), 1e-15);
  EXPECT_THAT(std::vector(biases, point.end()), testing::Each(0.0));
}

INSTANTIATE_TEST_SUITE_P(Network, OnASlowLink,
                         testing::Combine(testing::Values("auto", "adam"), testing::Bool()));

}  // namespace
}  // namespace unisum
