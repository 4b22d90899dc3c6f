#include "training/least_squares/least_squares_path.h"

#include <gmock/gmock.h>

#include <random>

#include "formulation/formulation.h"
#include "helpers/memory_shard.h"
#include "helpers/synthetic.h"
#include "helpers/thread_communicator.h"
#include "unisum/tune.h"

namespace unisum {
namespace {

constexpr int kFolds = 3;

double WeightOf(std::int64_t row) { return static_cast<double>(row % 4) / 1.5; }

struct Walk {
  Table table;
  bool intercept = true;
  double tol = 1e-6;
  std::vector<WeightPenalty> penalties;
};

// Row i is held out by fold i mod 3. Returns each fold's point at each penalty that was proved.
std::vector<std::vector<Vector>> PointsOf(const Walk& walk, int ranks, int threads) {
  std::vector<std::vector<Vector>> points;
  OnRanks(ranks, [&](Comm& team) {
    const Shard shard = DenseShard(team, walk.table.columns, walk.table.values, walk.table.labels);
    ModelRecord model = Formulate(team, shard, {.loss = "squared"});
    model.has_intercept = walk.intercept;
    ProblemParts parts{.threads = threads};
    std::vector<std::vector<Row>> lists(kFolds);
    for (Row row = 0; row < shard.labels.size(); ++row) {
      const std::int64_t number = shard.deal.Number(row);
      if (parts.weights.emplace_back(WeightOf(number)) > 0) lists[number % kFolds].push_back(row);
    }
    const std::unique_ptr<Problem> problem = MakeProblem(team, shard, model, std::move(parts));
    const auto path = LeastSquaresPath::IfItSuits(team, *problem->linear(),
                                                  {lists.begin(), lists.end()}, /*walks_l1=*/true);
    for (const WeightPenalty& penalty : walk.penalties) {
      if (!path->MoveTo(penalty.curvature, penalty.kink, walk.tol)) return;
      if (team.is_coordinator()) points.push_back({path->point(0), path->point(1), path->point(2)});
    }
  });
  return points;
}

// F, less the dual at the centred residuals, as a share of F. It is summed in extended precision.
long double RelativeGap(const Walk& walk, int fold, const WeightPenalty& penalty,
                        const Vector& point) {
  using Long = Eigen::Array<long double, Eigen::Dynamic, 1>;
  const Table& table = walk.table;
  const auto rows = Eigen::MatrixXd::Map(table.values.data(), table.columns, table.rows())
                        .cast<long double>()
                        .eval();
  const Long labels = AsVector(In(table.labels)).cast<long double>();
  const Long weights = point.head(table.columns).cast<long double>();
  Long shares = Long::NullaryExpr(
      table.rows(), [&](Eigen::Index i) { return i % kFolds == fold ? 0 : WeightOf(i); });
  shares /= shares.sum();

  Long residuals = (rows.transpose() * weights.matrix()).array() + point[table.columns] - labels;
  const long double primal = (shares * residuals.square()).sum() / 2 +
                             penalty.kink * weights.abs().sum() +
                             penalty.curvature * weights.square().sum() / 2;
  if (walk.intercept) residuals -= (shares * residuals).sum();
  const Long excess = ((rows * (shares * residuals).matrix()).array().abs() - penalty.kink).max(0);
  if (penalty.curvature == 0) residuals *= penalty.kink / (penalty.kink + excess.maxCoeff());
  const long double dual =
      -(shares * residuals * (residuals / 2 + labels)).sum() -
      (penalty.curvature > 0 ? excess.square().sum() / (2 * penalty.curvature) : 0);
  return (primal - dual) / primal;
}

// Tall or wide, with shifted and correlated columns in mixed units, of which two are the same.
Walk DrawWalk(unsigned seed) {
  std::mt19937_64 generator(seed);
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, std::uniform_real_distribution<double>()(generator));
  };
  Walk walk{MakeTable({.rows = std::llround(between(12, 400)),
                       .columns = std::llround(between(3, 600)),
                       .classes = 0,
                       .noise = between(0.1, 3),
                       .seed = seed}),
            /*intercept=*/seed % 3 != 0};
  Table& table = walk.table;
  const double correlation = 1 - between(0.01, 1);
  for (std::int64_t j = 1; j < table.columns; ++j) {
    const double scale = between(0.3, 3);
    const double shift = between(0.01, 1);
    for (std::int64_t i = 0; i < table.rows(); ++i) {
      table.at(i, j) = j == 2 ? table.at(i, 0)
                              : correlation * table.at(i, j - 1) +
                                    (1 - correlation) * (scale * table.at(i, j) + shift);
    }
  }
  const double l2 = seed % 2 == 0 ? 0 : between(1e-3, 1);
  const double ratio = between(0.2, 0.95);
  for (double strength = 1; strength > 0.01 && walk.penalties.size() < 12; strength *= ratio) {
    walk.penalties.push_back(seed % 4 == 3 ? WeightPenalty{.curvature = strength}
                                           : WeightPenalty{.kink = strength, .curvature = l2});
  }
  return walk;
}

TEST(LeastSquaresPath, ProvesEveryFoldHonestlyOnAnyLayout) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    const Walk walk = DrawWalk(seed);
    const auto points = PointsOf(walk, 1 + static_cast<int>(seed % 5), seed % 7 < 3 ? 2 : 1);
    ASSERT_EQ(points.size(), walk.penalties.size()) << seed;
    for (std::size_t k = 0; k < points.size(); ++k) {
      for (int fold = 0; fold < kFolds; ++fold)
        ASSERT_LE(RelativeGap(walk, fold, walk.penalties[k], points[k][fold]), walk.tol) << seed;
    }
  }
}

TEST(LeastSquaresPath, ClaimsNothingThatRoundingCouldHide) {
  const Walk walk{.table = MakeTable({.classes = 0, .noise = 0}),
                  .penalties = {{.curvature = 1e-2}, {.curvature = 1e-14}}};
  EXPECT_EQ(PointsOf(walk, 2, 1).size(), 1);
}

// A budget makes the folds take separate fits. At the last penalty rounding does too.
TEST(LeastSquaresPath, GivesTuneTheResultsOfSeparateFits) {
  const std::pair<Recipe, const char*> cases[] = {
      {{.rows = 300, .columns = 40, .classes = 0}, "l2"},
      {{.rows = 300, .columns = 40, .classes = 0, .density = 0.1}, "l1"},
      {{.rows = 60, .columns = 500, .classes = 0}, "l1"},
      {{.rows = 300, .columns = 8, .classes = 0, .noise = 1e-4}, "l2"}};
  for (const auto& [recipe, penalty] : cases) {
    const Table table = MakeTable(recipe);
    TuneOptions options{.penalty = penalty, .values = {0.3, 0.03, 0.01}};
    if (recipe.noise < 1) options.values.push_back(1e-9);
    options.training = {.problem = {.loss = "squared"}, .stopping = {.tol = 1e-8}};
    OnRanks(3, [&](Comm& team) {
      const Dataset data = DatasetOf(team, table);
      const Tuning together = Tune(data, options);
      TuneOptions budgeted = options;
      budgeted.training.stopping.epochs = 1e5;
      const Tuning apart = Tune(data, budgeted);
      for (std::size_t k = 0; k < options.values.size(); ++k) {
        const PathPoint& point = together.path[k];
        EXPECT_NEAR(point.loss.mean / apart.path[k].loss.mean, 1, 1e-3) << k;
        EXPECT_NEAR(point.nonzero_weights, apart.path[k].nonzero_weights, 0.5) << k;
        EXPECT_EQ(point.converged, options.folds) << k;
      }
    });
  }
}

}  // namespace
}  // namespace unisum
