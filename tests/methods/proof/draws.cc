#include "methods/proof/draws.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "helpers/thread_communicator.h"

namespace unisum {
namespace {

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  int Between(int low, int high) { return std::uniform_int_distribution(low, high)(engine_); }
  bool Chance(double chance) { return Uniform(0, 1) < chance; }
  double Normal() { return std::normal_distribution()(engine_); }
  double Power(double low, double high) { return std::pow(10, Uniform(low, high)); }
  double Unit() { return Power(-9, 12); }
  double Sign() { return Chance(0.5) ? 1 : -1; }
  std::string Of(const std::vector<std::string>& names) {
    return names[Between(0, static_cast<int>(names.size()) - 1)];
  }

 private:
  std::mt19937_64 engine_;
};

// A shift and a near dependence together leave a column at least five digits of its own. With
// fewer, its rounding would be the best predictor that a quadruple-precision solver could find.
constexpr double kMostShiftOverSignal = 1e11;

double DrawShift(Dice& dice, double signal) {
  return dice.Sign() * std::min(dice.Unit(), kMostShiftOverSignal * signal * dice.Power(-3, 0));
}

bool HasLogLink(const Instance& instance) {
  return instance.loss == "poisson" || instance.loss == "gamma" || instance.loss == "tweedie" ||
         instance.loss == "negative-binomial";
}

void DrawLabels(Dice& dice, Instance& instance) {
  Table& table = instance.table;
  const double noise = dice.Power(-1.5, 0.5);
  std::vector<double> truth(table.columns * std::max(instance.classes, 1));
  for (double& weight : truth) weight = dice.Normal();
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    std::vector<double> scores(std::max(instance.classes, 1));
    for (std::size_t k = 0; k < scores.size(); ++k) {
      scores[k] = (instance.classes > 0 ? 3 : 1) * noise * dice.Normal();
      for (std::int64_t j = 0; j < table.columns; ++j)
        scores[k] += table.at(row, j) * truth[k * table.columns + j];
    }
    table.labels[row] = scores[0];
    if (instance.loss == "poisson")
      table.labels[row] = std::floor(std::exp(scores[0] / 2) + (row == 0 ? 1 : 0));
    const double mean = std::exp(scores[0] / 2);
    if (instance.loss == "gamma") table.labels[row] = mean;
    if (instance.loss == "tweedie") table.labels[row] = mean > 1 || row == 0 ? mean : 0;
    if (instance.loss == "negative-binomial")
      table.labels[row] = std::floor(mean + (row == 0 ? 1 : 0));
    if (instance.loss == "binomial")
      table.labels[row] = row == 0 ? 0.5 : std::round(4 * mean / (1 + mean)) / 4;
    if (instance.classes == 0) continue;
    table.labels[row] = static_cast<double>(
        row < instance.classes ? row : std::ranges::max_element(scores) - scores.begin());
  }
  if (instance.classes > 0 || instance.loss.ends_with("binomial")) return;
  const double scale = dice.Chance(0.5) ? dice.Unit() : 1;
  const double shift =
      !HasLogLink(instance) && dice.Chance(0.3) ? DrawShift(dice, scale * noise) : 0;
  if (dice.Chance(0.1)) table.labels.back() *= dice.Power(2, 9);
  for (double& label : table.labels) label = scale * label + shift;
  if (instance.loss == "huber" && dice.Chance(0.5)) instance.parameter = scale * dice.Power(-2, 1);
}

void DistortColumns(Dice& dice, Table& table) {
  std::vector<double> signals(table.columns, 1.0);
  if (table.columns > 1 && dice.Chance(0.25)) {
    signals[0] = signals[1] = dice.Power(-10, -2);
    for (std::int64_t row = 0; row < table.rows(); ++row)
      table.at(row, 1) = table.at(row, 0) + signals[1] * table.at(row, 1);
  }
  if (dice.Chance(0.2)) {
    const int row = dice.Between(0, static_cast<int>(table.rows()) - 1);
    table.at(row, dice.Between(0, static_cast<int>(table.columns) - 1)) *= dice.Power(3, 12);
  }
  for (std::int64_t j = 0; j < table.columns; ++j) {
    const double scale = dice.Chance(0.5) ? dice.Unit() : 1;
    const double shift = dice.Chance(0.3) ? DrawShift(dice, scale * signals[j]) : 0;
    for (std::int64_t row = 0; row < table.rows(); ++row)
      table.at(row, j) = scale * table.at(row, j) + shift;
  }
}

void DrawRegulariser(Dice& dice, Instance& instance) {
  if (dice.Chance(0.35)) instance.l2 = dice.Power(-9, 1);
  if (dice.Chance(0.25)) instance.l1 = dice.Power(-7, 0);
  if (dice.Chance(0.6)) return;
  instance.set = dice.Of({"l2-ball", "l1-ball", "box", "simplex", "nonnegative"});
  instance.high = instance.set == "nonnegative" ? HUGE_VAL : dice.Power(-3, 3);
  if (instance.set == "box") instance.low = -instance.high * dice.Power(-1, 1);
}

void DrawShifts(Dice& dice, Instance& instance) {
  const bool offsets = dice.Chance(0.35);
  const bool exposures = HasLogLink(instance) && dice.Chance(0.5);
  const double centre = dice.Chance(0.3) ? dice.Uniform(-15, 15) : 0;
  const double unit = dice.Power(-4, 4);
  for (std::int64_t row = 0; row < instance.table.rows() && instance.outputs() == 1; ++row) {
    if (offsets) instance.offsets.push_back(centre + dice.Normal());
    if (exposures)
      instance.exposures.push_back(row > 3 && dice.Chance(0.05) ? 0 : unit * dice.Power(-1, 1));
  }
}

// The bounds are about as large as a weight that matters, or the scores would overflow.
void DrawPenaltiesByFeature(Dice& dice, Instance& instance) {
  const Table& table = instance.table;
  if (dice.Chance(0.4)) instance.l2 = dice.Power(-9, 1);
  if (dice.Chance(0.3)) instance.l1 = dice.Power(-7, 0);
  if (dice.Chance(0.35)) instance.group_l1 = dice.Power(-7, 0);
  const bool factors = dice.Chance(0.5);
  const bool bounds = dice.Chance(0.4);
  for (std::int64_t j = 0; j < table.columns; ++j) {
    if (instance.group_l1 > 0)
      instance.groups.push_back(dice.Between(0, static_cast<int>(j + 1) / 2));
    if (factors) instance.factors.push_back(dice.Chance(0.3) ? 0 : dice.Power(-2, 2));
    if (!bounds) continue;
    double largest = 0;
    for (std::int64_t row = 0; row < table.rows(); ++row)
      largest = std::max(largest, std::abs(table.at(row, j)));
    const double low = dice.Chance(0.3) ? 0 : dice.Normal() / largest;
    const double high = low + dice.Power(-1, 1) / largest;
    instance.bounds.push_back(
        {dice.Chance(0.4) ? -kInfinity : low, dice.Chance(0.5) ? kInfinity : high});
  }
}

// All but the regulariser.
Instance DrawRows(Dice& dice, const std::vector<std::string>& losses) {
  Instance instance;
  instance.loss = dice.Of(losses);
  if (instance.loss == "softmax") instance.classes = 3;
  if (instance.loss == "logistic") instance.classes = 2;
  if (instance.loss.ends_with("hinge")) instance.classes = dice.Chance(0.15) ? 3 : 2;
  instance.parameter = instance.loss == "quantile" ? dice.Uniform(0.05, 0.95) : 1;
  if (instance.loss == "tweedie") instance.parameter = dice.Uniform(1.05, 1.95);
  if (instance.loss == "negative-binomial") instance.parameter = dice.Power(-1, 2);
  instance.intercept = dice.Chance(0.8);

  Table& table = instance.table;
  table.columns = dice.Between(1, instance.classes > 2 ? 3 : 5);
  table.labels.resize(dice.Between(8, 32));
  table.values.resize(table.columns * table.rows());
  for (double& value : table.values) value = dice.Normal();
  DrawLabels(dice, instance);
  DistortColumns(dice, table);
  if (dice.Chance(0.3)) {
    const double scale = dice.Unit();
    const double spread = dice.Uniform(0, 3);
    for (std::int64_t row = 0; row < table.rows(); ++row)
      instance.weights.push_back(
          row > 3 && dice.Chance(0.05) ? 0 : scale * dice.Power(-spread, spread));
  }
  return instance;
}

}  // namespace

Instance DrawInstance(unsigned seed) {
  Dice dice(seed);
  Instance instance = DrawRows(dice, {"logistic", "softmax", "hinge", "squared-hinge", "squared",
                                      "absolute", "huber", "quantile", "poisson"});
  DrawRegulariser(dice, instance);
  return instance;
}

Instance DrawGeneralisedInstance(unsigned seed) {
  Dice dice(seed);
  Instance instance =
      dice.Chance(0.7)
          ? DrawRows(dice, {"gamma", "tweedie", "negative-binomial", "binomial", "poisson"})
          : DrawRows(dice, {"logistic", "softmax", "hinge", "squared", "huber"});
  DrawShifts(dice, instance);
  dice.Chance(0.7) ? DrawPenaltiesByFeature(dice, instance) : DrawRegulariser(dice, instance);
  return instance;
}

TrainOptions OptionsFor(const Instance& instance, const TempFolder& folder) {
  ProblemOptions problem{.loss = instance.loss,
                         .l2 = instance.l2,
                         .l1 = instance.l1,
                         .intercept = instance.intercept,
                         .constraint = instance.set};
  if (instance.loss == "huber" || instance.loss == "quantile" || instance.loss == "tweedie" ||
      instance.loss == "negative-binomial")
    problem.loss += fmt::format(":{}", instance.parameter);
  if (instance.set == "box") problem.constraint += fmt::format(":{}", instance.low);
  if (instance.set == "box" || instance.set.ends_with("ball"))
    problem.constraint += fmt::format(":{}", instance.high);
  for (std::size_t j = 0; j < instance.factors.size(); ++j)
    problem.penalty_factors += fmt::format("{}{}={}", j > 0 ? "," : "", j + 1, instance.factors[j]);
  for (std::size_t j = 0; j < instance.bounds.size(); ++j) {
    const auto [low, high] = instance.bounds[j];
    problem.bounds += fmt::format("{}{}={}:{}", j > 0 ? "," : "", j + 1, low, high);
  }
  if (instance.group_l1 > 0) {
    problem.group_l1 = instance.group_l1;
    problem.groups = folder.Write("groups", fmt::to_string(fmt::join(instance.groups, "\n")));
  }
  return {.problem = problem, .cluster = {.threads = 1}};
}

Summary TrainOn(const Instance& instance, const TrainOptions& options, int ranks,
                const Callbacks& callbacks) {
  const Table& table = instance.table;
  Summary summary;
  OnRanks(ranks, [&](Comm& team) {
    const Cluster cluster = Borrowed(team);
    Arrays arrays{.features = table.columns};
    if (cluster.is_coordinator())
      arrays = {.rows = table.rows(),
                .features = table.columns,
                .values = std::span(table.values),
                .labels = table.labels,
                .weights = instance.weights,
                .score_offsets = instance.offsets,
                .exposures = instance.exposures};
    Summary own = Train(Dataset::Of(cluster, arrays, 1), options, callbacks);
    if (cluster.is_coordinator()) summary = std::move(own);
  });
  return summary;
}

}  // namespace unisum
