// Whether the default penalty has kept a model far from what its data support.
#include <fmt/format.h>

#include <array>

#include "training/advice/review.h"

namespace unisum {
namespace {

using Scores = Eigen::MatrixXd;  // A column for each row of the sample.

// The loss on a sample of the rows, less the least that any scores could have. It is collective.
class SampledLoss {
 public:
  explicit SampledLoss(const Fit& fit)
      : comm_(fit.comm),
        problem_(fit.problem),
        rows_(problem_.SampledRows(kSampleSize)),
        weights_(rows_.size()) {
    for (Eigen::Index i = 0; i < weights_.size(); ++i) weights_[i] = problem_.weight(rows_[i]);
    std::array sums = {weights_.sum(), problem_.LossFloor(rows_)};
    comm_.AllSum(sums);
    total_weight_ = sums[0];
    floor_ = sums[1];
  }

  Scores ScoresAt(In point) const { return problem_.ScoresOf(rows_, point); }

  // With an intercept, less their mean.
  Scores Centred(const Scores& scores) const {
    if (!problem_.has_intercept()) return scores;
    Vector mean = scores * weights_ / total_weight_;
    comm_.AllSum(Span(mean));
    return scores.colwise() - mean;
  }

  double At(Scores scores) const {
    double sum = 0;
    for (Eigen::Index i = 0; i < scores.cols(); ++i)
      sum += weights_[i] *
             problem_.loss(rows_[i]).Evaluate(scores.col(i).data(), scores.col(i).data());
    return SumOverRanks(comm_, sum) - floor_;
  }

  // Doubles the multiple of `move` for as long as the loss falls; returns that loss and multiple.
  std::pair<double, double> Stretch(const Scores& scores, const Scores& move) const {
    constexpr double kMostStretch = 0x1p50;
    double least = At(scores);
    double stretch = 1;
    for (double next;
         stretch < kMostStretch && (next = At(scores + (2 * stretch - 1) * move)) < least;
         stretch *= 2)
      least = next;
    return {least, stretch};
  }

  // Of each feature; about 0 if there is no intercept.
  Vector Variances() const {
    const MatrixView& matrix = problem_.matrix_as_read();
    Eigen::MatrixXd moments = Eigen::MatrixXd::Zero(matrix.columns, 2);
    for (Eigen::Index i = 0; i < weights_.size(); ++i) {
      ForEachEntry(matrix, rows_[i], [&](Column column, double value) {
        moments(column, 0) += problem_.has_intercept() ? weights_[i] * value / total_weight_ : 0;
        moments(column, 1) += weights_[i] * value * value / total_weight_;
      });
    }
    comm_.AllSum({moments.data(), static_cast<std::size_t>(moments.size())});
    return moments.col(1) - moments.col(0).cwiseAbs2();
  }

  // The weights of the features that the sample has: a column for each, in the data's numbering.
  Eigen::MatrixXd WeightsOf(In point) const {
    const MatrixView& matrix = problem_.matrix_as_read();
    const int outputs = problem_.outputs();
    Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(outputs + 1, matrix.columns);  // And a count.
    std::vector<Column> own;
    for (const Row row : rows_) {
      own.clear();
      ForEachEntry(problem_.matrix(), row,
                   [&](Column column, double /*value*/) { own.push_back(column); });
      auto next = own.begin();
      ForEachEntry(matrix, row, [&](Column column, double /*value*/) {
        weights.col(column) << AsVector(point.subspan(std::size_t{*next++} * outputs, outputs)), 1;
      });
    }
    comm_.AllSum({weights.data(), static_cast<std::size_t>(weights.size())});
    return weights.topRows(outputs).array().rowwise() / weights.row(outputs).array().max(1);
  }

  Scores ScoresOf(const Eigen::MatrixXd& weights) const {
    Scores scores = Scores::Zero(weights.rows(), weights_.size());
    for (Eigen::Index i = 0; i < scores.cols(); ++i) {
      ForEachEntry(problem_.matrix_as_read(), rows_[i], [&](Column column, double value) {
        scores.col(i) += value * weights.col(column);
      });
    }
    return scores;
  }

 private:
  static constexpr std::int64_t kSampleSize = 1000;

  Comm& comm_;
  LinearProblem& problem_;
  std::vector<Row> rows_;
  Vector weights_;
  double total_weight_ = 0;
  double floor_ = 0;
};

std::string Flattened(const Fit& fit, const std::string& evidence) {
  return fmt::format(
      "the default penalty, l2 = 1/{}, is strong for data of this size and has flattened the "
      "model: {}. Use --l2 auto to choose the penalty by held-out loss",
      fit.problem.shard().exposed_rows(), evidence);
}

// At the optimum the loss has the gradient -l2 w, so in standardized units it falls fastest along
// w / variance. That way the columns of small values are let go, whose weights the penalty holds.
Warnings FindHeldWeight(const Fit& fit, const SampledLoss& loss, const Scores& scores,
                        double constant) {
  constexpr double kNotableGain = 0.1;  // As a share of what a constant leaves to be explained.
  constexpr double kLeastStretch = 4;
  // A weight fitted to noise gains about 1/n of that, and more if the classes are nearly separable.
  const auto unknowns =
      static_cast<double>(fit.problem.matrix_as_read().columns * fit.problem.outputs());
  const double least_gain =
      constant * (kNotableGain + 2 * unknowns / static_cast<double>(fit.problem.traits().rows));
  const double fitted = loss.At(scores);
  if (!(fitted > least_gain)) return {};

  const Eigen::ArrayXd variances = loss.Variances();
  const Eigen::ArrayXd precisions = (variances > 0).select(variances.inverse(), 0);
  const Eigen::MatrixXd weights = loss.WeightsOf(fit.point);
  Eigen::Index most_held = 0;
  if (!((weights.colwise().squaredNorm().transpose().array() * precisions).maxCoeff(&most_held) >
        0))
    return {};
  const Eigen::MatrixXd direction =
      weights * (precisions / precisions[most_held]).matrix().asDiagonal();
  const auto [least, stretch] = loss.Stretch(scores, loss.Centred(loss.ScoresOf(direction)));
  if (stretch < kLeastStretch || !(fitted - least > least_gain)) return {};
  return {Flattened(fit, fmt::format("{:g} times the weight of {} would fit better", stretch,
                                     ShownFeature(fit.model.schema, most_held)))};
}

}  // namespace

// Stretches the scores about their mean. The penalty has flattened the whole model if most of what
// that gains over a constant comes from stretching.
Warnings FindFlattening(const Fit& fit, const ColumnProfile& profile) {
  constexpr double kLeastShareGained = 1.0 / 3;
  constexpr double kNotableGain = 0.01;  // As a share of what a constant leaves to be explained.
  const SampledLoss loss(fit);
  const Scores scores = loss.ScoresAt(fit.point);
  const Scores centred = loss.Centred(scores);
  const double constant = loss.At(scores - centred);
  if (const double gained = constant - loss.At(scores); gained < kLeastShareGained * constant) {
    const auto [least, stretch] = loss.Stretch(scores, centred);
    const double gain = constant - least;
    if (gain > kNotableGain * constant && gained < kLeastShareGained * gain)
      return {Flattened(fit, fmt::format("{:g} times its weights would fit better", stretch))};
  }
  return profile.pooled() ? Warnings() : FindHeldWeight(fit, loss, scores, constant);
}

}  // namespace unisum
