#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>
#include <set>

#include "data/shard.h"
#include "problems/targets.h"
#include "storage/model_record.h"
#include "support/team.h"
#include "training/make_problem.h"
#include "training/scored_rows.h"
#include "training/weights.h"
#include "unisum/errors.h"
#include "unisum/predict.h"

namespace unisum {
namespace {

template <class... Numbers>
std::array<double, sizeof...(Numbers)> SumOverRanks(Team& team, Numbers... mine) {
  std::array<double, sizeof...(Numbers)> sums = {static_cast<double>(mine)...};
  team.AllSum(sums);
  return sums;
}

class WeightedMean {
 public:
  // A row of weight 0 is as good as absent, even if its value is infinite.
  void Add(double weight, double value) {
    if (weight == 0) return;
    sum_ += weight * value;
    weight_ += weight;
  }

  // Collective; empty if nothing had any weight.
  std::optional<double> OverRanks(Team& team) const {
    const auto [sum, weight] = SumOverRanks(team, sum_, weight_);
    return weight > 0 ? std::optional(sum / weight) : std::nullopt;
  }

 private:
  double sum_ = 0;
  double weight_ = 0;
};

// Over the largest, so that no sum of them overflows.
std::vector<double> RelativeClassWeights(const ModelRecord& model) {
  std::vector<double> weights = model.class_weights;
  weights.resize(model.classes.size(), 1.0);
  if (const double largest = std::ranges::max(weights); largest > 0) {
    for (double& weight : weights) weight /= largest;
  }
  return weights;
}

// (l2 / 2) |w|^2 + l1 |w|_1
double Penalty(const ModelRecord& model) {
  double sum = 0;
  for (const double w : model.weights()) sum += 0.5 * model.l2 * w * w + model.l1 * std::abs(w);
  return sum;
}

std::string Spelling(double label, const std::vector<Class>& classes) {
  const auto found = std::ranges::find(classes, label, &Class::value);
  return found != classes.end() ? found->name : fmt::format("{}", label);
}

// Names the lowest few labels, over all ranks, whose class number is -1.
std::string NameUnseenLabels(Team& team, const Shard& shard, std::span<const double> numbers) {
  constexpr std::size_t kMostNamed = 5;
  std::set<double> lowest;  // One more than are named, to tell whether there are others.
  const auto add = [&](double label) {
    lowest.insert(label);
    if (lowest.size() > kMostNamed + 1) lowest.erase(std::prev(lowest.end()));
  };
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] < 0) add(shard.labels[i]);
  }
  std::vector<double> mine(lowest.begin(), lowest.end());
  mine.resize(kMostNamed + 1, NAN);
  std::vector<double> all(mine.size() * team.size());
  team.AllGather(std::as_bytes(std::span(mine)), std::as_writable_bytes(std::span(all)));
  for (const double label : all) {
    if (!std::isnan(label)) add(label);
  }

  std::vector<std::string> names;
  names.reserve(lowest.size());
  for (const double label : lowest) names.push_back(Spelling(label, shard.classes));
  if (names.size() > kMostNamed) names.back() = "...";
  return fmt::format("{}", fmt::join(names, ", "));
}

Evaluation EvaluateClassifier(Team& team, const ModelRecord& model, const Shard& shard,
                              const ScoredRows& rows) {
  const std::vector<double> targets = ClassNumbers(shard.labels, model.classes);
  const bool probabilistic = rows.loss().traits().probabilistic;
  std::vector<double> scratch(model.classes.size());
  const std::vector<double> weights = RelativeWeights(team, shard);
  const std::vector<double> class_weights = RelativeClassWeights(model);
  WeightedMean right;
  WeightedMean loss;
  WeightedMean log_loss;
  for (std::int64_t i = 0; i < std::ssize(targets); ++i) {
    right.Add(weights[i], rows.Prediction(i) == targets[i] ? 1 : 0);
    if (targets[i] < 0) continue;
    const auto k = static_cast<std::size_t>(targets[i]);
    loss.Add(weights[i] * class_weights[k],
             rows.loss().Evaluate(targets[i], rows.Scores(i), scratch.data()));
    if (!probabilistic) continue;
    rows.LogProbabilities(i, scratch);
    log_loss.Add(weights[i], -scratch[k]);
  }

  Evaluation result;
  result.rows = shard.total_rows;
  result.accuracy = right.OverRanks(team);
  if (const auto mean = loss.OverRanks(team)) result.objective = *mean + Penalty(model);
  result.log_loss = log_loss.OverRanks(team);
  if (const auto [unseen] = SumOverRanks(team, std::ranges::count(targets, -1.0)); unseen > 0) {
    result.notices.push_back(fmt::format(
        "{}: the model never saw the label of {:.0f} of {} rows ({}); they count as wrong, "
        "and are left out of the objective and the log loss",
        shard.source, unseen, result.rows, NameUnseenLabels(team, shard, targets)));
  }
  return result;
}

// The mean of (y - mean)^2. Taking one label that counts from all makes equal labels give exactly
// 0.
double LabelVariance(Team& team, const Shard& shard, std::span<const double> weights) {
  double mine = -std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0) mine = std::max(mine, shard.labels[i]);
  }
  std::vector<double> all(team.size());
  team.AllGather(BytesOf(mine), std::as_writable_bytes(std::span(all)));
  const double origin = std::ranges::max(all);

  const auto mean_of = [&](auto function) {
    WeightedMean mean;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      mean.Add(weights[i], function(shard.labels[i] - origin));
    }
    return mean.OverRanks(team).value_or(0);
  };
  const double mean = mean_of([](double y) { return y; });
  return mean_of([&](double y) { return (y - mean) * (y - mean); });
}

Evaluation EvaluateRegression(Team& team, const ModelRecord& model, const Shard& shard,
                              const ScoredRows& rows) {
  const std::vector<double> weights = RelativeWeights(team, shard);
  WeightedMean loss;
  WeightedMean square;
  WeightedMean distance;
  for (std::int64_t i = 0; i < std::ssize(shard.labels); ++i) {
    double slope = 0;
    loss.Add(weights[i], rows.loss().Evaluate(shard.labels[i], rows.Scores(i), &slope));
    const double error = rows.Prediction(i) - shard.labels[i];
    square.Add(weights[i], error * error);
    distance.Add(weights[i], std::abs(error));
  }

  Evaluation result;
  result.rows = shard.total_rows;
  if (const auto mean = loss.OverRanks(team)) result.objective = *mean + Penalty(model);
  result.mae = distance.OverRanks(team);
  if (const auto mean = square.OverRanks(team)) {
    result.rmse = std::sqrt(*mean);
    const double variance = LabelVariance(team, shard, weights);
    if (variance > 0) result.r_squared = 1 - *mean / variance;
  }
  return result;
}

Evaluation EvaluateComposite(Team& team, const ModelRecord& model, const Shard& shard,
                             const ScoredRows& rows) {
  if (model.loss == kUserSum)
    throw InputError("the model is of a program's own sum, which only that program can evaluate");
  const std::vector<double> weights = TrainingWeights(team, shard, model);
  const auto problem = MakeProblem(team, shard, model, {.weights = weights});
  const auto [sum] =
      SumOverRanks(team, problem->AddGradient(problem->rows(), model.weights(), {}, {}));
  Evaluation result{.rows = shard.total_rows,
                    .objective = sum / static_cast<double>(shard.total_rows) + Penalty(model)};
  if (model.loss != kMeanVariance) return result;
  const auto mean_of = [&](auto function) {
    WeightedMean mean;
    for (std::int64_t i = 0; i < shard.matrix.rows; ++i)
      mean.Add(weights.empty() ? 1 : weights[i], function(rows.Prediction(i)));
    return mean.OverRanks(team).value_or(0);
  };
  const double mean = mean_of([](double h) { return h; });
  result.mean = mean;
  result.volatility = std::sqrt(mean_of([&](double h) { return (h - mean) * (h - mean); }));
  return result;
}

}  // namespace

Evaluation Evaluate(const Model& model, const Dataset& data, int threads) {
  const ScoredRows rows(model, data, threads);
  Team& team = data.cluster().team();
  const Shard& shard = data.shard();
  Evaluation result =
      !model.record().has_loss()        ? EvaluateComposite(team, model.record(), shard, rows)
      : rows.loss().traits().classifies ? EvaluateClassifier(team, model.record(), shard, rows)
                                        : EvaluateRegression(team, model.record(), shard, rows);
  if (shard.dropped_values > 0) {
    result.notices.push_back(
        fmt::format("{}: features that the model never saw are ignored; they hold {} of the values",
                    shard.source, shard.dropped_values));
  }
  return result;
}

}  // namespace unisum
