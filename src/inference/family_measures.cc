// Measures of a model that predicts a mean: deviance, the Gini index and deciles.
#include "inference/family_measures.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "data/shard.h"
#include "support/find_root.h"
#include "support/quantiles.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// A row that counts.
struct Outcome {
  double weight;
  double target;
  double shift;
  double score;  // With the shift.
  // With the log link the shift stands for an exposure, and rows are ranked by their rates.
  double rank;
  double exposure;
};

std::vector<Outcome> OutcomesOf(const ModelRecord& model, const Shard& shard,
                                const ScoredRows& rows) {
  const LossTraits& traits = rows.loss().traits();
  const std::vector<double> targets =
      traits.classifies ? ClassNumbers(shard.labels, model.classes) : shard.labels;
  std::vector<Outcome> outcomes;
  for (std::int64_t place = 0; place < std::ssize(targets); ++place) {
    if (!shard.Counts(place) || (traits.classifies && targets[place] < 0)) continue;
    const double shift = shard.Shift(place);
    const double score = *rows.Scores(place);
    const bool rates = traits.link == Link::kLog;
    outcomes.push_back({shard.Weight(place), targets[place], shift, score,
                        rates ? rows.Unshifted(place) : score, rates ? std::exp(shift) : 1});
  }
  return outcomes;
}

// Collective, and weighted.
double SumOver(Comm& comm, std::span<const Outcome> outcomes, const auto& term) {
  double sum = 0;
  for (const Outcome& one : outcomes) sum += one.weight * term(one);
  return SumOverRanks(comm, sum);
}

double UnitDeviance(const Loss& loss, double target, double score) {
  return 2 * std::max(loss.Evaluate(target, &score, &score) - loss.Floor(target), 0.0);
}

// Of the best constant; 0 if none is finite, as every label is then at one end of its range.
double NullDeviance(Comm& comm, const Loss& loss, std::span<const Outcome> outcomes) {
  constexpr double kSlopeShare = 1e-8;  // Of the first. The deviance's error is its square.
  const double total = SumOver(comm, outcomes, [](const Outcome& one) { return one.exposure; });
  const double mean =
      SumOver(comm, outcomes, [](const Outcome& one) { return one.target; }) / total;
  double constant = loss.traits().classifies ? std::log(mean / (1 - mean)) : loss.ScoreOfMean(mean);
  if (!std::isfinite(constant)) return 0;

  const auto slope_at = [&](double intercept) {
    return SumOver(comm, outcomes, [&](const Outcome& one) {
      double value = intercept + one.shift;
      loss.Evaluate(one.target, &value, &value);
      return value;
    });
  };
  // Without shifts that is the best already.
  const bool shifted = OnAnyRank(comm, std::ranges::any_of(outcomes, &Outcome::shift));
  if (const double first = shifted ? slope_at(constant) : 0; first != 0) {
    const double way = first < 0 ? 1 : -1;
    const auto rise = [&](double length) { return way * slope_at(constant + way * length); };
    constant += way * FindRoot(rise, way * first, 1, kSlopeShare * std::abs(first));
  }
  return SumOver(comm, outcomes, [&](const Outcome& one) {
    return UnitDeviance(loss, one.target, constant + one.shift);
  });
}

// The Lorenz curve is the ROC curve of the labels against the exposures.
std::optional<double> GiniIndex(Comm& comm, const Loss& loss, std::span<const Outcome> outcomes) {
  if (OnAnyRank(comm,
                std::ranges::any_of(outcomes, [](const Outcome& one) { return one.target < 0; })))
    return std::nullopt;
  const bool shares = loss.traits().link == Link::kLogit;
  std::vector<WeightedScore> labels;
  std::vector<WeightedScore> others;
  for (const Outcome& one : outcomes) {
    if (one.target > 0) labels.push_back({one.rank, one.weight * one.target});
    others.push_back({one.rank, one.weight * (shares ? 1 - one.target : one.exposure)});
  }
  const std::optional<double> area = AreaUnderCurve(comm, std::move(labels), std::move(others));
  return area ? std::optional(2 * *area - 1) : std::nullopt;
}

constexpr int kDeciles = 10;

}  // namespace

void AddFamilyMeasures(Comm& comm, const ModelRecord& model, const Shard& shard,
                       const ScoredRows& rows, Evaluation& evaluation) {
  const Loss& loss = rows.loss();
  if (loss.traits().dispersion == Dispersion::kNoLikelihood || loss.outputs() > 1) return;
  const std::vector<Outcome> outcomes = OutcomesOf(model, shard, rows);
  const double deviance = SumOver(comm, outcomes, [&](const Outcome& one) {
    return UnitDeviance(loss, one.target, one.score);
  });
  evaluation.deviance = deviance;
  // Labels that are all equal leave nothing to explain but rounding.
  const bool varies = loss.traits().classifies || evaluation.r_squared || shard.shifted();
  if (const double null = varies ? NullDeviance(comm, loss, outcomes) : 0; null > 0)
    evaluation.deviance_explained = 1 - deviance / null;
  if (evaluation.auc) evaluation.gini = 2 * *evaluation.auc - 1;
  if (!loss.traits().classifies) evaluation.gini = GiniIndex(comm, loss, outcomes);
}

std::vector<Decile> Deciles(const Model& model, const Dataset& data, int threads) {
  const ModelRecord& record = model.record();
  const Shard& shard = data.shard();
  Refuse(!shard.labelled, shard.source + ": was read without labels; set DataOptions::labelled");
  if (!record.has_loss() || record.outputs > 1) return {};
  const LossTraits traits = TraitsOfLoss(record.loss);
  if (traits.classifies && !traits.probabilistic) return {};

  Comm& comm = data.cluster().team();
  const ScoredRows rows(model, data, threads);
  std::vector<Outcome> outcomes = OutcomesOf(record, shard, rows);
  std::erase_if(outcomes, [](const Outcome& one) { return std::isnan(one.rank); });
  std::vector<WeightedValue> ranks(outcomes.size());
  std::ranges::transform(outcomes, ranks.begin(), [](const Outcome& one) {
    return WeightedValue{one.rank, one.weight * one.exposure};
  });
  const std::vector<double> borders = Quantiles(comm, std::move(ranks), kDeciles);
  Eigen::Matrix<double, 3, kDeciles> sums = decltype(sums)::Zero();
  for (const Outcome& one : outcomes) {
    const double mean =
        traits.classifies ? 1 / (1 + std::exp(-one.score)) : rows.loss().Predict(&one.score);
    sums.col(std::ranges::lower_bound(borders, one.rank) - borders.begin()) +=
        one.weight * Eigen::Vector3d(one.exposure, one.target, mean);
  }
  comm.AllSum({sums.data(), static_cast<std::size_t>(sums.size())});
  std::vector<Decile> deciles;
  for (const auto& sum : sums.colwise()) {
    if (sum[0] > 0)
      deciles.push_back({sum[0] / sums.row(0).sum(), sum[1] / sum[0], sum[2] / sum[0]});
  }
  return deciles;
}

}  // namespace unisum
