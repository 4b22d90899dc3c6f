#include <fmt/format.h>

#include <array>
#include <cmath>
#include <set>

#include "data/shard.h"
#include "problems/targets.h"
#include "storage/model_record.h"
#include "support/team.h"
#include "training/scored_rows.h"
#include "unisum/predict.h"

namespace unisum {
namespace {

template <class... Numbers>
std::array<double, sizeof...(Numbers)> SumOverRanks(Team& team, Numbers... mine) {
  std::array<double, sizeof...(Numbers)> sums = {static_cast<double>(mine)...};
  team.AllSum(sums);
  return sums;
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
  std::int64_t my_known = 0;
  std::int64_t my_right = 0;
  double my_loss = 0;
  double my_log_loss = 0;
  for (std::int64_t i = 0; i < std::ssize(targets); ++i) {
    if (targets[i] < 0) continue;
    ++my_known;
    if (rows.Prediction(i) == targets[i]) ++my_right;
    my_loss += rows.loss().Evaluate(targets[i], rows.Scores(i), scratch.data());
    if (!probabilistic) continue;
    rows.LogProbabilities(i, scratch);
    my_log_loss -= scratch[static_cast<std::size_t>(targets[i])];
  }
  const auto [known, right, loss, log_loss] =
      SumOverRanks(team, my_known, my_right, my_loss, my_log_loss);

  Evaluation result;
  result.rows = shard.total_rows;
  result.accuracy = right / static_cast<double>(result.rows);
  if (known > 0) result.objective = loss / known + Penalty(model);
  if (known > 0 && probabilistic) result.log_loss = log_loss / known;
  if (const auto unseen = result.rows - static_cast<std::int64_t>(known); unseen > 0) {
    result.notices.push_back(
        fmt::format("{}: the model never saw the label of {} of {} rows ({}); they count as wrong, "
                    "and are left out of the objective and the log loss",
                    shard.source, unseen, result.rows, NameUnseenLabels(team, shard, targets)));
  }
  return result;
}

// The sum of (y - mean)^2. Taking the first row's label from all makes equal labels give exactly 0.
double LabelSpread(Team& team, const Shard& shard) {
  const auto [origin] = SumOverRanks(team, shard.deal.Owns(0) ? shard.labels.front() : 0.0);
  double my_sum = 0;
  for (const double label : shard.labels) my_sum += label - origin;
  const double mean = SumOverRanks(team, my_sum)[0] / static_cast<double>(shard.total_rows);
  double my_spread = 0;
  for (const double label : shard.labels) my_spread += std::pow(label - origin - mean, 2);
  return SumOverRanks(team, my_spread)[0];
}

Evaluation EvaluateRegression(Team& team, const ModelRecord& model, const Shard& shard,
                              const ScoredRows& rows) {
  double my_loss = 0;
  double my_squares = 0;
  double my_distance = 0;
  for (std::int64_t i = 0; i < std::ssize(shard.labels); ++i) {
    double slope = 0;
    my_loss += rows.loss().Evaluate(shard.labels[i], rows.Scores(i), &slope);
    const double error = rows.Prediction(i) - shard.labels[i];
    my_squares += error * error;
    my_distance += std::abs(error);
  }
  const auto [loss, squares, distance] = SumOverRanks(team, my_loss, my_squares, my_distance);

  const auto n = static_cast<double>(shard.total_rows);
  Evaluation result;
  result.rows = shard.total_rows;
  result.objective = loss / n + Penalty(model);
  result.rmse = std::sqrt(squares / n);
  result.mae = distance / n;
  if (const double spread = LabelSpread(team, shard); spread > 0) {
    result.r_squared = 1 - squares / spread;
  }
  return result;
}

}  // namespace

Evaluation Evaluate(const Model& model, const Dataset& data, int threads) {
  const ScoredRows rows(model, data, threads);
  Team& team = data.cluster().team();
  const Shard& shard = data.shard();
  Evaluation result = rows.loss().traits().classifies
                          ? EvaluateClassifier(team, model.record(), shard, rows)
                          : EvaluateRegression(team, model.record(), shard, rows);
  if (shard.dropped_values > 0) {
    result.notices.push_back(
        fmt::format("{}: features that the model never saw are ignored; they hold {} of the values",
                    shard.source, shard.dropped_values));
  }
  return result;
}

}  // namespace unisum
