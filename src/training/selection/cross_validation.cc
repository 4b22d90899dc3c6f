#include "training/selection/cross_validation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/schema.h"
#include "formulation/formulation.h"
#include "formulation/model_slices.h"
#include "formulation/row_weights.h"
#include "support/vector.h"
#include "training/advice/column_profile.h"
#include "training/solve.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr const char* kStopped = "the tuning was stopped";

Estimate EstimateFrom(const Vector& values) {
  const double mean = values.mean();
  const auto count = static_cast<double>(values.size());
  return {mean, std::sqrt((values.array() - mean).square().sum() / (count - 1) / count)};
}

}  // namespace

CrossValidation::CrossValidation(Comm& comm, const Shard& shard, ModelRecord model,
                                 const TuneOptions& options, const Callbacks& callbacks,
                                 int fitted_folds)
    : comm_(comm),
      shard_(shard),
      model_(std::move(model)),
      options_(options),
      callbacks_{.stop_requested = callbacks.stop_requested},
      threads_(comm.Threads(options.training.cluster.threads)),
      keys_(MapKeys(comm, shard, model_, options.training, threads_)) {
  std::vector<double> weights = TrainingWeights(comm, shard, model_);
  weights.resize(shard.labels.size(), 1.0);
  whole_ = WithWeights(weights);

  const int classes = static_cast<int>(model_.classes.size());
  std::vector<double> strata(weights.size());
  if (classes > 0) strata = ClassNumbers(shard.labels, model_.classes);
  for (std::size_t i = 0; i < strata.size(); ++i) {
    if (weights[i] == 0) strata[i] = -1;
  }
  const std::vector<int> fold_of = DealFolds(comm, shard, strata, std::max(classes, 1),
                                             options.folds, options.training.method.seed);
  for (int number = 0; number < fitted_folds; ++number) {
    Fold& fold = folds_.emplace_back();
    std::vector<double> kept = weights;
    for (const Row row : whole_->rows()) {
      if (fold_of[row] != number) continue;
      fold.held_out.push_back(row);
      kept[row] = 0;
    }
    ScaleToMeanOne(comm, shard, kept);
    fold.problem = WithWeights(std::move(kept));
  }

  if (fitted_folds < options.folds || !AsksForProofAlone()) return;
  std::vector<Rows> held_out(folds_.size());
  std::ranges::transform(folds_, held_out.begin(), &Fold::held_out);
  least_squares_ =
      LeastSquaresPath::IfItSuits(comm, whole(), std::move(held_out), options.penalty == "l1");
}

double& CrossValidation::tuned_penalty() {
  return options_.penalty == "l2"   ? model_.l2
         : options_.penalty == "l1" ? model_.l1
                                    : model_.by_feature.group_l1;
}

// With plain penalties and no method, budget or constraint, how a fit gets to its tolerance is left
// open.
bool CrossValidation::AsksForProofAlone() const {
  const StoppingOptions& stopping = options_.training.stopping;
  return options_.training.method.name == "auto" && model_.constraint.empty() &&
         model_.by_feature.empty() && stopping.tol > 0 && !stopping.epochs &&
         !stopping.iterations && !stopping.max_seconds;
}

PathPoint CrossValidation::At(double penalty) {
  std::optional<PathPoint> result = least_squares_ ? FitTogether(penalty) : std::nullopt;
  if (!result) {
    least_squares_.reset();
    result = FitEach(penalty);
  }
  for (const Fold& fold : folds_) {
    result->nonzero_weights +=
        static_cast<double>(NonzeroWeights(*fold.point)) / static_cast<double>(folds_.size());
  }
  penalties_.push_back(penalty);
  return *result;
}

std::optional<PathPoint> CrossValidation::FitTogether(double penalty) {
  if (OnAnyRank(comm_, callbacks_.stop_requested && callbacks_.stop_requested()))
    throw RunError(kStopped);
  tuned_penalty() = penalty;
  if (!least_squares_->MoveTo(model_.l2, model_.l1, options_.training.stopping.tol))
    return std::nullopt;
  Vector losses(folds_.size());
  for (int number = 0; Fold & fold : folds_) {
    const Vector point = least_squares_->point(number);
    Vector& slice = fold.point.emplace(keys_.owned().size());
    keys_.ForEachOwned([&](std::int64_t key, std::int64_t place) { slice[place] = point[key]; });
    slice.tail(keys_.owned().free_keys()) = point.tail(keys_.owned().free_keys());
    losses[number] = least_squares_->held_out_loss(number);
    ++number;
  }
  return PathPoint{
      .value = penalty, .loss = EstimateFrom(losses), .converged = static_cast<int>(folds_.size())};
}

PathPoint CrossValidation::FitEach(double penalty) {
  const LinearProblem& problem = whole();
  const auto measure = [&](Row row, double* scores, Sweep::Tally& sums) {
    const double weight = problem.weight(row);
    const RowLoss loss = problem.loss(row);
    sums[0] += weight;
    sums[1] += loss.Predict(scores) == loss.target() ? weight : 0;
    sums[2] += weight * loss.Evaluate(scores, scores);
  };
  PathPoint result{.value = penalty};
  Vector accuracies(folds_.size());
  Vector losses(folds_.size());
  for (int number = 0; Fold & fold : folds_) {
    if (options_.penalty == "l2") Extrapolate(fold, penalty);
    result.converged +=
        Fit(*fold.problem, penalty, fold.point).status == Status::kConverged ? 1 : 0;
    Sweep::Tally sums = whole().ForRows(fold.held_out, Pulled(*fold.point), {}, measure);
    comm_.AllSum(sums);
    accuracies[number] = sums[1] / sums[0];
    losses[number++] = sums[2] / sums[0];
  }
  result.loss = EstimateFrom(losses);
  if (!model_.classes.empty()) result.accuracy = EstimateFrom(accuracies);
  return result;
}

// The optimum is smooth in log(l2), so the line through the last two leads near the next.
void CrossValidation::Extrapolate(Fold& fold, double penalty) const {
  const std::optional<Vector> earlier = std::exchange(fold.earlier_point, fold.point);
  if (!earlier) return;
  const double reach =
      std::log(penalty / penalties_.back()) / std::log(penalties_.back() / penalties_.end()[-2]);
  *fold.point += std::clamp(reach, -1.0, 1.0) * (*fold.earlier_point - *earlier);
}

// That is the steepness at the best model without those weights, which a large penalty finds.
double CrossValidation::EmptyingPenalty() {
  constexpr int kMostRounds = 10;
  FeaturePenalties by_feature = model_.by_feature;
  by_feature.group_l1 = options_.penalty == "l1" ? 0 : 1;
  Servers alone(comm_, 1);
  const Regulariser unit(Space(keys_, alone, threads_), 0, 1 - by_feature.group_l1, "", by_feature);
  std::optional<Vector> point = Vector::Zero(keys_.owned().size());
  double penalty = Steepness(unit, *point);
  for (int round = 0; round < kMostRounds && penalty > 0; ++round) {
    Fit(*whole_, penalty *= 10, point);
    if (Steepness(unit, *point) < penalty / 2) break;
  }
  penalty = Steepness(unit, *point);
  return penalty > 0 ? penalty : 1;
}

// Rao's score test for each weight, on a sample of the rows: z^2 = (sum of s x)^2 / sum of (s x)^2,
// with x centred. It is blind to a column's units, and a rare column cannot pass it.
bool CrossValidation::LeavesAColumnUnused() {
  constexpr std::int64_t kSampleSize = 4000;
  constexpr double kMargin = 8;  // Over 2 log(weights), the largest z^2 that chance gives.
  LinearProblem& problem = whole();
  const int outputs = problem.outputs();
  const MatrixView& matrix = shard_.matrix;
  const std::vector<Row> rows = problem.SampledRows(kSampleSize);
  Eigen::MatrixXd slopes = problem.ScoresOf(rows, Pulled(*folds_[0].point));
  for (Eigen::Index i = 0; i < slopes.cols(); ++i) {
    problem.loss(rows[i]).Evaluate(slopes.col(i).data(), slopes.col(i).data());
    slopes.col(i) *= problem.weight(rows[i]);
  }

  Vector means = Vector::Zero(matrix.columns + 1);  // And the count of rows.
  for (const Row row : rows)
    ForEachEntry(matrix, row, [&](Column column, double value) { means[column] += value; });
  means[matrix.columns] = static_cast<double>(rows.size());
  comm_.AllSum(Span(means));
  means /= problem.has_intercept() ? means[matrix.columns] : kInfinity;

  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(matrix.columns, 2 * outputs);
  Vector centred;
  for (Eigen::Index i = 0; i < slopes.cols(); ++i) {
    centred = -means.head(matrix.columns);
    ForEachEntry(matrix, rows[i], [&](Column column, double value) { centred[column] += value; });
    for (int k = 0; k < outputs; ++k) {
      sums.col(k) += slopes(k, i) * centred;
      sums.col(outputs + k) += (slopes(k, i) * centred).cwiseAbs2();
    }
  }
  comm_.AllSum({sums.data(), static_cast<std::size_t>(sums.size())});
  const double least = 2 * std::log(static_cast<double>(matrix.columns * outputs)) + kMargin;
  return (sums.leftCols(outputs).array().square() > least * sums.rightCols(outputs).array()).any();
}

double CrossValidation::LeastLoss() const { return whole().LeastLoss(comm_); }

// All follow from the slopes and the curvature of the loss at a constant model.
CrossValidation::Scales CrossValidation::FindScales() const {
  constexpr double kFaint = 0.01;  // A penalty of this share of a column's own pull leaves it be.
  const LinearProblem& problem = whole();

  const auto rows = static_cast<double>(shard_.total_rows);
  double label = 0;
  for (const Row row : problem.rows())
    label += problem.weight(row) * problem.loss(row).target() / rows;

  const double shift = problem.TypicalShift(comm_);
  const Vector scores = Vector::Constant(
      problem.outputs(), problem.loss().ScoreOfMean(SumOverRanks(comm_, label)) - shift);

  std::array<double, 2> sums{};
  Vector slopes(problem.outputs());
  for (const Row row : problem.counted_rows()) {
    sums[1] += problem.weight(row) * problem.loss(row).Evaluate(scores.data(), slopes.data());
    sums[0] += problem.weight(row) * slopes.squaredNorm();
  }
  comm_.AllSum(sums);
  const double curvature = sums[0] / (2 * (sums[1] - rows * LeastLoss()));

  const ColumnProfile profile(comm_, shard_);
  const double natural = curvature * profile.total_variance() / rows;
  const bool tall = shard_.schema.features <= shard_.total_rows;
  const double faintest = tall ? profile.least_variance().value_or(kInfinity) : kInfinity;
  return {std::isnormal(natural) ? natural : 1 / rows, kFaint * curvature * faintest,
          kFaint * std::sqrt(sums[0] / rows * faintest)};
}

std::unique_ptr<Problem> CrossValidation::WithWeights(std::vector<double> weights) const {
  return MakeProblem(comm_, shard_, model_,
                     {.weights = std::move(weights),
                      .threads = threads_,
                      .renumbered = keys_.Renumber(shard_.matrix)});
}

Summary CrossValidation::Fit(Problem& problem, double penalty, std::optional<Vector>& point) {
  tuned_penalty() = penalty;
  const RankMeter meter(comm_);
  Summary summary = Solve({.comm = comm_,
                           .keys = keys_,
                           .problem = problem,
                           .model = model_,
                           .options = options_.training,
                           .callbacks = callbacks_,
                           .meter = meter,
                           .threads = threads_,
                           .point = &point});
  if (summary.status == Status::kInterrupted) throw RunError(kStopped);
  if (summary.status == Status::kDiverged) throw RunError(summary.message);
  return summary;
}

In CrossValidation::Pulled(const Vector& point) {
  const Out held = exchange_.HeldPoint(keys_.held().size());
  exchange_.Pull(exchange_.all(), model_.outputs, Span(point), held);
  return held;
}

// The greatest among the weights that have a kink.
double CrossValidation::Steepness(const Regulariser& unit, const Vector& point) {
  Vector held = Vector::Zero(keys_.held().size());
  Vector gradient = Vector::Zero(point.size());
  whole_->AddGradient(whole_->rows(), Pulled(point), Span(held), {});
  exchange_.Push(exchange_.all(), model_.outputs, Span(held), Span(gradient));
  double own = 0;
  for (const double multiple : unit.Steepness(gradient))
    own = multiple < kInfinity ? std::max(own, multiple) : own;
  return MaxOverRanks(comm_, own) / static_cast<double>(shard_.total_rows);
}

std::int64_t CrossValidation::NonzeroWeights(const Vector& point) const {
  return SumOverRanks(comm_, (point.head(keys_.owned().penalised_size()).array() != 0).count());
}

}  // namespace unisum
