#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>
#include <set>

#include "data/schema.h"
#include "data/shard.h"
#include "formulation/formulation.h"
#include "formulation/row_checks.h"
#include "formulation/row_weights.h"
#include "inference/family_measures.h"
#include "inference/scored_rows.h"
#include "storage/model_record.h"
#include "support/communicator.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "unisum/predict.h"

namespace unisum {
namespace {

constexpr int kMostRankedClasses = 100;
constexpr int kMostCountedClasses = 1000;
constexpr double kLeftOut = -2;  // In the place of a class number, as -1 is for an unseen label.

class WeightedMean {
 public:
  // A row of weight 0 is as good as absent, even if its value is infinite.
  void Add(double weight, double value) {
    if (weight == 0) return;
    sum_ += weight * value;
    weight_ += weight;
  }

  // Collective; empty if nothing had any weight.
  std::optional<double> OverRanks(Comm& comm) const {
    std::array sums = {sum_, weight_};
    comm.AllSum(sums);
    return sums[1] > 0 ? std::optional(sums[0] / sums[1]) : std::nullopt;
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

std::string Spelling(double label, const std::vector<Class>& classes) {
  const auto found = std::ranges::find(classes, label, &Class::value);
  return found != classes.end() ? found->name : fmt::format("{}", label);
}

// Names the lowest few labels, over all ranks, whose class number is -1.
std::string NameUnseenLabels(Comm& comm, const Shard& shard, In numbers) {
  constexpr std::size_t kMostNamed = 5;
  std::set<double> lowest;  // One more than are named, to tell whether there are others.
  const auto add = [&](double label) {
    lowest.insert(label);
    if (lowest.size() > kMostNamed + 1) lowest.erase(std::prev(lowest.end()));
  };
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] == -1) add(shard.labels[i]);
  }
  std::ranges::for_each(AllConcatenated(comm, std::vector(lowest.begin(), lowest.end())), add);

  std::vector<std::string> names;
  names.reserve(lowest.size());
  for (const double label : lowest) names.push_back(Spelling(label, shard.classes));
  if (names.size() > kMostNamed) names.back() = "...";
  return fmt::format("{}", fmt::join(names, ", "));
}

// Each class against the rest, ranked by its probability if it has one, or else by its score.
std::optional<double> MeanArea(Comm& comm, const ScoredRows& rows, int classes, In targets,
                               In weights) {
  const bool coupled = rows.loss().traits().coupled;
  std::vector<double> shifts(targets.size());  // z_k + shift is a log probability.
  std::vector<double> logs(classes);
  for (std::int64_t i = 0; coupled && i < std::ssize(targets); ++i) {
    rows.LogProbabilities(i, logs);
    const auto top = static_cast<std::size_t>(rows.Prediction(i));
    shifts[i] = logs[top] - rows.Scores(i)[top];
  }
  const int first = classes - rows.loss().outputs();  // A single score speaks for class 1.
  double sum = 0;
  int count = 0;
  for (int k = first; k < classes; ++k) {
    std::vector<WeightedScore> positives;
    std::vector<WeightedScore> negatives;
    for (std::int64_t i = 0; i < std::ssize(targets); ++i) {
      if (targets[i] < 0) continue;
      (targets[i] == k ? positives : negatives)
          .push_back({rows.Scores(i)[k - first] + shifts[i], weights[i]});
    }
    const auto area = AreaUnderCurve(comm, std::move(positives), std::move(negatives));
    sum += area.value_or(0);
    count += area ? 1 : 0;
  }
  return count > 0 ? std::optional(sum / count) : std::nullopt;
}

std::vector<std::vector<std::int64_t>> Confusion(Comm& comm, const ScoredRows& rows, int classes,
                                                 In targets) {
  std::vector<double> counts(classes * classes);
  for (std::int64_t i = 0; i < std::ssize(targets); ++i) {
    if (targets[i] >= 0)
      ++counts[static_cast<std::size_t>(targets[i] * classes + rows.Prediction(i))];
  }
  comm.AllSum(counts);
  std::vector<std::vector<std::int64_t>> table;
  for (auto row = counts.begin(); row != counts.end(); row += classes)
    table.emplace_back(row, row + classes);
  return table;
}

Evaluation EvaluateClassifier(Comm& comm, const ModelRecord& model, const Shard& shard,
                              const ScoredRows& rows) {
  std::vector<double> targets = ClassNumbers(shard.labels, model.classes);
  for (std::int64_t i = 0; i < std::ssize(targets); ++i) {
    if (!shard.Exposed(i)) targets[i] = kLeftOut;
  }
  const bool probabilistic = rows.loss().traits().probabilistic;
  std::vector<double> scratch(model.classes.size());
  const std::vector<double> weights = RelativeWeights(comm, shard);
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
  result.rows = shard.exposed_rows();
  result.accuracy = right.OverRanks(comm);
  if (const auto mean = loss.OverRanks(comm)) result.objective = *mean + model.Penalty(comm);
  result.log_loss = log_loss.OverRanks(comm);
  const auto classes = static_cast<int>(model.classes.size());
  if (classes <= kMostRankedClasses) result.auc = MeanArea(comm, rows, classes, targets, weights);
  if (classes <= kMostCountedClasses) result.confusion = Confusion(comm, rows, classes, targets);
  if (const std::int64_t unseen = SumOverRanks(comm, std::ranges::count(targets, -1.0));
      unseen > 0) {
    result.notices.push_back(
        fmt::format("{}: the model never saw the label of {} of {} rows ({}); they count as wrong, "
                    "and are left out of the other measures",
                    shard.source, unseen, result.rows, NameUnseenLabels(comm, shard, targets)));
  }
  return result;
}

// The mean of (y - mean)^2. Taking one label that counts from all makes equal labels give exactly
// 0.
double LabelVariance(Comm& comm, const Shard& shard, In weights) {
  double mine = -std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0) mine = std::max(mine, shard.labels[i]);
  }
  const double origin = MaxOverRanks(comm, mine);

  const auto mean_of = [&](auto function) {
    WeightedMean mean;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      mean.Add(weights[i], function(shard.labels[i] - origin));
    }
    return mean.OverRanks(comm).value_or(0);
  };
  const double mean = mean_of([](double y) { return y; });
  return mean_of([&](double y) { return (y - mean) * (y - mean); });
}

Evaluation EvaluateRegression(Comm& comm, const ModelRecord& model, const Shard& shard,
                              const ScoredRows& rows) {
  const std::vector<double> weights = RelativeWeights(comm, shard);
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
  result.rows = shard.exposed_rows();
  if (const auto mean = loss.OverRanks(comm)) result.objective = *mean + model.Penalty(comm);
  result.mae = distance.OverRanks(comm);
  if (const auto mean = square.OverRanks(comm)) {
    result.rmse = std::sqrt(*mean);
    const double variance = LabelVariance(comm, shard, weights);
    if (variance > 0) result.r_squared = 1 - *mean / variance;
  }
  return result;
}

Evaluation EvaluateComposite(Comm& comm, const ModelRecord& model, const Shard& shard,
                             const ScoredRows& rows) {
  Refuse(model.loss == kUserSum,
         "the model is of a program's own sum, which only that program can evaluate");
  const std::vector<double> weights = TrainingWeights(comm, shard, model);
  const auto problem = MakeProblem(comm, shard, model, {.weights = weights});
  const double sum = SumOverRanks(
      comm,
      problem->AddGradient(problem->rows(), model.weights.Dense(model.schema.features), {}, {}));
  Evaluation result{.rows = shard.total_rows,
                    .objective = sum / static_cast<double>(shard.total_rows) + model.Penalty(comm)};
  if (model.loss != kMeanVariance) return result;
  const auto mean_of = [&](auto function) {
    WeightedMean mean;
    for (std::int64_t i = 0; i < shard.matrix.rows; ++i)
      mean.Add(weights.empty() ? 1 : weights[i], function(rows.Prediction(i)));
    return mean.OverRanks(comm).value_or(0);
  };
  const double mean = mean_of([](double h) { return h; });
  result.mean = mean;
  result.volatility = std::sqrt(mean_of([&](double h) { return (h - mean) * (h - mean); }));
  return result;
}

}  // namespace

Evaluation Evaluate(const Model& model, const Dataset& data, int threads) {
  const ScoredRows rows(model, data, threads);
  Comm& comm = data.cluster().team();
  const Shard& shard = data.shard();
  const ModelRecord& record = model.record();
  Refuse(!shard.labelled, shard.source + ": was read without labels; set DataOptions::labelled");
  if (!record.has_loss()) return EvaluateComposite(comm, record, shard, rows);
  CheckLabels(comm, shard, record.loss);
  Evaluation result = rows.loss().traits().classifies
                          ? EvaluateClassifier(comm, record, shard, rows)
                          : EvaluateRegression(comm, record, shard, rows);
  AddFamilyMeasures(comm, record, shard, rows, result);
  return result;
}

}  // namespace unisum
