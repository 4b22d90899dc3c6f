#include <gmock/gmock.h>

#include <Eigen/LU>
#include <random>

#include "data/shard.h"
#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "methods/common/stored_mean.h"
#include "problems/composite/built_in.h"
#include "problems/composite/composite_problem.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Matrix MatrixOf(const Table& table) {
  return Matrix::Map(table.values.data(), table.rows(), table.columns);
}

// Returns with a positive mean, or states with the ones that follow.
struct Rowset {
  Table table;
  std::optional<Table> next;

  Dataset On(Comm& team) const {
    const Dataset plain = DatasetOf(team, table);
    auto shard = std::make_shared<Shard>(plain.shard());
    shard->schema.problem = kind();
    if (next) shard->next = std::make_shared<Shard>(DatasetOf(team, *next).shard());
    return {plain.cluster(), shard};
  }
  const char* kind() const { return next ? "policy-evaluation" : "mean-variance"; }

  Summary Solve(TrainOptions options, int ranks = 1) const {
    options.problem.kind = kind();
    Summary result;
    OnRanks(ranks, [&](Comm& team) {
      Summary summary = Train(On(team), options);
      if (team.is_coordinator()) result = std::move(summary);
    });
    return result;
  }
};

Rowset Returns(std::int64_t rows = 300, std::int64_t assets = 6) {
  Table table = MakeTable({.rows = rows, .columns = assets, .classes = 0});
  for (double& value : table.values) value += 0.1;
  return {table};
}

// A random walk on a ring, with a feature for each state or with a few random ones.
Rowset Transitions(bool tabular, std::int64_t states = 20, std::int64_t steps = 2000) {
  const Table random = MakeTable({.rows = states, .columns = 6, .classes = 0});
  Table now{tabular ? states : random.columns};
  Table next = now;
  std::mt19937 generator(2);
  const auto append = [&](Table& table, std::int64_t state) {
    for (std::int64_t j = 0; j < table.columns; ++j)
      table.values.push_back(tabular ? j == state : random.at(state, j));
    table.labels.push_back(random.labels[state]);
  };
  for (std::int64_t step = 0, state = 0; step < steps; ++step) {
    append(now, state);
    append(next, state = (state + static_cast<std::int64_t>(generator() % 7)) % states);
  }
  return {now, next};
}

std::vector<double> Listed(const Vector& vector) { return {vector.begin(), vector.end()}; }
std::vector<double> WeightsOf(const Summary& summary) { return summary.model.value().weights(); }

// The LSTD solution.
std::vector<double> DirectSolve(const Rowset& walk, double discount) {
  const Matrix now = MatrixOf(walk.table);
  const Matrix a = now.transpose() * (now - discount * MatrixOf(walk.next.value()));
  return Listed(a.lu().solve(now.transpose() * Vector::Map(walk.table.labels.data(), now.rows())));
}

TEST(Csaga, MatchesItsFormulasWithRepeatedDraws) {
  constexpr int kRows = 7;
  constexpr int kDraws = 9;
  const Rowset returns = Returns(kRows);
  const Matrix r = MatrixOf(returns.table);
  Vector x = Vector::Zero(r.cols());
  Vector stored = Vector::Zero(kRows);
  for (int step = 0; step < 25; ++step) {
    const Vector h = r * x;
    double mean = stored.mean();
    Vector square_slope = 2 * r.transpose() * stored / kRows;
    const Vector before = stored;
    for (int slot = 0; slot < kDraws; ++slot) {
      const std::int64_t i = Draws(5, Purpose::kBatch, step).Below(kRows, slot);
      mean += (h[i] - before[i]) / kDraws;
      square_slope += 2 * (h[i] - before[i]) * r.row(i).transpose() / kDraws;
      stored[i] = h[i];
    }
    x = (x - 0.1 * (-(1 + 2 * 0.3 * mean) * r.colwise().mean().transpose() + 0.3 * square_slope)) /
        (1 + 0.1 * 0.02);
  }
  const TrainOptions options{
      .problem = {.l2 = 0.02, .risk_aversion = 0.3},
      .method = {.name = "csaga", .batch_size = kDraws, .step = 0.1, .seed = 5},
      .stopping = {.tol = 0, .iterations = 25}};
  for (const int ranks : {1, 3})
    EXPECT_LT(RelativeDistance(WeightsOf(returns.Solve(options, ranks)), Listed(x)), 1e-12);
}

TEST(Csaga, TakesThePublishedStepsOnAPolicyIfGivenTheirLength) {
  constexpr int kRows = 40;
  constexpr int kDraws = 9;
  const Rowset walk = Transitions(/*tabular=*/false, 20, kRows);
  const Matrix now = MatrixOf(walk.table);
  const Matrix difference = now - 0.8 * MatrixOf(walk.next.value());
  const Vector rewards = Vector::Map(walk.table.labels.data(), kRows);
  Vector x = Vector::Zero(now.cols());
  Vector stored = -rewards;
  for (int step = 0; step < 25; ++step) {
    const Vector errors = difference * x - rewards;
    const Vector before = stored;
    Vector y = now.transpose() * stored / kRows;
    for (int slot = 0; slot < kDraws; ++slot) {
      const std::int64_t i = Draws(5, Purpose::kBatch, step).Below(kRows, slot);
      y += (errors[i] - before[i]) * now.row(i).transpose() / kDraws;
      stored[i] = errors[i];
    }
    x -= 0.02 * 2 * difference.transpose() * (now * y) / kRows;
  }
  const Summary summary =
      walk.Solve({.problem = {.discount = 0.8},
                  .method = {.name = "csaga", .batch_size = kDraws, .step = 0.02, .seed = 5},
                  .stopping = {.tol = 0, .iterations = 25}});
  EXPECT_LT(RelativeDistance(WeightsOf(summary), Listed(x)), 1e-12);
}

TEST(Csaga, ItsMeansStayThoseOfItsTableOfOneNumberARow) {
  const Rowset returns = Returns(11);
  const Rowset transitions = Transitions(/*tabular=*/false);
  for (const Rowset* rows : {&returns, &transitions}) {
    OnRanks(3, [&](Comm& team) {
      const Dataset data = rows->On(team);
      const auto problem = rows->next ? MakePolicyEvaluation(team, {data.shard()}, 0.9)
                                      : MakeMeanVariance(team, {data.shard()}, 1, 1);
      Level& level = dynamic_cast<CompositeProblem&>(*problem).inner();
      Coordinator coordinator(team);
      StoredMean table(coordinator, level, 2 * data.rows(), 1, Purpose::kBatch);
      coordinator.Run([&] {
        table.Fill(Span(Vector::Ones(6).eval()));
        for (int step = 0; step < 300; ++step)
          table.Estimate(Span(Vector(Vector::LinSpaced(6, step, 2 * step).array().sin())), step);
      });
      ASSERT_EQ(std::ssize(table.memos()), data.shard().matrix.rows);
      Vector mean = Vector::Zero(level.sizes().term());
      for (Row row = 0; row < table.memos().size(); ++row)
        level.Add(row, &table.memos()[row], 1.0 / static_cast<double>(data.rows()), Span(mean));
      team.AllSum(Span(mean));
      if (team.is_coordinator()) {
        EXPECT_LT(RelativeDistance(Span(table.mean()), Span(mean)), 1e-12);
      }
    });
  }
}

TEST(MeanVariance, EveryRouteFindsTheClosedForm) {
  const Rowset returns = Returns();
  const Matrix r = MatrixOf(returns.table);
  const Matrix centred = r.rowwise() - r.colwise().mean();
  const Vector exact = (2 * 0.5 * centred.transpose() * centred / r.rows())
                           .lu()
                           .solve(r.colwise().mean().transpose());
  for (const int levels : {1, 2}) {
    for (const char* method : {"auto", "csaga", "gd", "agd", "lbfgs"}) {
      const Summary summary = returns.Solve({.problem = {.risk_aversion = 0.5, .levels = levels},
                                             .method = {.name = method},
                                             .stopping = {.tol = 1e-7}},
                                            3);
      EXPECT_EQ(summary.status, Status::kConverged) << method;
      EXPECT_LT(RelativeDistance(WeightsOf(summary), Listed(exact)), 1e-6) << method << levels;
    }
  }
}

TEST(MeanVariance, TakesPenaltiesAndConstraintsAndReportsItsMoments) {
  const Rowset returns = Returns();
  for (const ProblemOptions& problem : {ProblemOptions{.l1 = 0.05},
                                        {.constraint = "simplex"},
                                        {.l2 = 0.1, .constraint = "box:0:0.04"}}) {
    const Summary best = returns.Solve({.problem = problem, .stopping = {.tol = 1e-9}}, 2);
    EXPECT_EQ(best.status, Status::kConverged);
    const Summary early = returns.Solve(
        {.problem = problem, .method = {.name = "csaga"}, .stopping = {.iterations = 3}});
    EXPECT_EQ(early.last.gap.has_value(), !problem.l1);
    EXPECT_GE(early.last.gap.value_or(kInfinity), early.last.objective - best.last.objective);
    const Summary late = returns.Solve(
        {.problem = problem, .method = {.name = "csaga"}, .stopping = {.tol = 1e-9}}, 2);
    EXPECT_LT(RelativeDistance(WeightsOf(late), WeightsOf(best)), 1e-4);

    OnRanks(2, [&](Comm& team) {
      const Evaluation evaluation = Evaluate(best.model.value(), returns.On(team));
      const Vector h = MatrixOf(returns.table) * Vector::Map(WeightsOf(best).data(), 6);
      EXPECT_NEAR(evaluation.objective.value(), best.last.objective, 1e-13);
      EXPECT_NEAR(evaluation.mean.value(), h.mean(), 1e-13);
      EXPECT_NEAR(evaluation.volatility.value(), std::sqrt((h.array() - h.mean()).square().mean()),
                  1e-13);
    });
  }
}

TEST(PolicyEvaluation, MatchesTheDirectSolve) {
  for (const bool tabular : {false, true}) {
    const Rowset walk = Transitions(tabular);
    const std::vector<double> exact = DirectSolve(walk, 0.8);
    EXPECT_LT(RelativeDistance(WeightsOf(walk.Solve({.problem = {.discount = 0.8}}, 2)), exact),
              1e-9);
    const Summary summary = walk.Solve(
        {.problem = {.discount = 0.8}, .method = {.name = "csaga"}, .stopping = {.tol = 1e-9}}, 3);
    EXPECT_LT(RelativeDistance(WeightsOf(summary), exact), 1e-6) << tabular;
  }
}

TEST(Csaga, SolvesATableOfManyStatesInFewEpochsAtAnyDiscount) {
  const Rowset walk = Transitions(/*tabular=*/true, 100, 2000);
  for (const double discount : {0.9, 0.999}) {
    for (const int ranks : {1, 3}) {
      const Summary summary = walk.Solve({.problem = {.discount = discount},
                                          .method = {.name = "csaga"},
                                          .stopping = {.tol = 0, .epochs = 50}},
                                         ranks);
      EXPECT_LT(RelativeDistance(WeightsOf(summary), DirectSolve(walk, discount)), 1e-6)
          << discount;
    }
  }
}

// Next states that have nothing to do with the present ones leave the Jacobian nearly singular.
TEST(Csaga, ShortensItsStepsWhereTheyWouldAmplifyTheNoise) {
  Rowset far{MakeTable({.rows = 100, .columns = 50, .classes = 0}),
             MakeTable({.rows = 100, .columns = 50, .classes = 0, .seed = 9})};
  for (double& value : far.next.value().values) value *= 2;
  const Summary summary = far.Solve(
      {.problem = {.discount = 0.95}, .method = {.name = "csaga"}, .stopping = {.tol = 1e-8}});
  EXPECT_EQ(summary.status, Status::kConverged);
  EXPECT_LT(RelativeDistance(WeightsOf(summary), DirectSolve(far, 0.95)), 1e-6);
}

TEST(Csaga, TakesPenaltiesAndConstraintsOnATableWithUnvisitedStates) {
  const Rowset walk = Transitions(/*tabular=*/true, 150, 30);
  for (const ProblemOptions& problem : {ProblemOptions{.l2 = 1e-5},
                                        {.l1 = 1e-5},
                                        {.constraint = "l1-ball:20"},
                                        {.constraint = "box:0:1"}}) {
    const Summary best = walk.Solve({.problem = problem,
                                     .method = {.name = "agd"},
                                     .stopping = {.tol = 1e-9, .epochs = 50000}});
    ASSERT_EQ(best.status, Status::kConverged);
    const Summary summary = walk.Solve(
        {.problem = problem, .method = {.name = "csaga"}, .stopping = {.tol = 0, .epochs = 100}});
    EXPECT_NEAR(summary.last.objective / best.last.objective, 1, 1e-8) << problem.constraint;
  }
}

TEST(Csaga, ResumesBitForBitAndOnOtherRanks) {
  const std::pair<Rowset, ProblemOptions> cases[] = {
      {Returns(), {}}, {Returns(), {.levels = 2}}, {Transitions(true), {}}};
  for (const auto& [rows, problem] : cases) {
    TrainOptions options{
        .problem = problem, .method = {.name = "csaga"}, .stopping = {.tol = 0, .iterations = 20}};
    const std::vector<double> unbroken = WeightsOf(rows.Solve(options, 2));
    for (const int first_ranks : {2, 3}) {
      const TempFolder folder;
      options.saving = {.checkpoint = folder.Path("run"), .resume = true};
      for (options.stopping.iterations = 0; options.stopping.iterations < 10;
           options.stopping.iterations.value() += 9)
        rows.Solve(options, first_ranks);
      options.stopping.iterations = 20;
      EXPECT_LE(RelativeDistance(WeightsOf(rows.Solve(options, 2)), unbroken),
                first_ranks == 2 ? 0 : 1e-9);
    }
  }
}

// Batches this large are shared among all three threads.
TEST(Csaga, ThreadsChangeOnlyTheRoundingAndResumeBitForBit) {
  const Rowset returns = Returns(3000, 40);
  const Rowset walk = Transitions(/*tabular=*/true, 400, 3000);
  const std::pair<const Rowset*, ProblemOptions> cases[] = {
      {&returns, {}}, {&returns, {.levels = 2}}, {&walk, {}}, {&walk, {.l1 = 1e-7}}};
  for (const auto& [rows, problem] : cases) {
    TrainOptions options{.problem = problem,
                         .method = {.name = "csaga", .batch_size = 2000},
                         .stopping = {.tol = 0, .iterations = 6},
                         .cluster = {.threads = 1}};
    const std::vector<double> alone = WeightsOf(rows->Solve(options));
    options.cluster.threads = 3;
    const std::vector<double> shared = WeightsOf(rows->Solve(options));
    EXPECT_NE(shared, alone);
    EXPECT_LT(RelativeDistance(shared, alone), 1e-9);

    const TempFolder folder;
    options.saving = {.checkpoint = folder.Path("run"), .resume = true};
    options.stopping.iterations = 3;
    rows->Solve(options);
    options.stopping.iterations = 6;
    EXPECT_EQ(WeightsOf(rows->Solve(options)), shared);
  }
}

TEST(CompositeProblems, RefuseBiasedEstimates) {
  for (const char* method : {"sgd", "adam", "svrg", "saga", "usgm", "sdca"}) {
    EXPECT_THAT(
        [&] { Validate({.problem = {.kind = "mean-variance"}, .method = {.name = method}}); },
        testing::ThrowsMessage<InputError>(
            testing::AllOf(testing::HasSubstr("biased"), testing::HasSubstr("csaga"))));
  }
  const Rowset returns = Returns();
  const Summary whole =
      returns.Solve({.method = {.name = "sgd", .batch_size = MethodOptions::kFullBatch}});
  EXPECT_NEAR(whole.last.objective, returns.Solve({}).last.objective, 1e-7);
}

}  // namespace
}  // namespace unisum
