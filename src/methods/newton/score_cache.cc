#include "methods/newton/score_cache.h"

#include <algorithm>
#include <numeric>

namespace unisum {

ScoreCache::ScoreCache(const Context& context)
    : context_(context),
      problem_(context.linear()),
      per_row_(1 / static_cast<double>(context_.oracle.rows())),
      kinked_(!problem_.loss().traits().smooth),
      centres_(kinked_ ? problem_.table_size() : 0),
      dual_(kinked_ ? context.certifier.Offer(slopes_) : Certifier::kOwnSlopes) {}

ScoreCache::Means ScoreCache::MoveTo(const Vector& point, Vector& gradient) {
  context_.oracle.CountEpochs(1);
  context_.space.Resize(gradient);
  const Totals totals = move_(smoothing_, &point, &gradient);
  context_.space.Assign(gradient, per_row_ * gradient);
  return {totals[0] * per_row_, totals[kinked_ ? 1 : 0] * per_row_, totals[2] * per_row_};
}

void ScoreCache::Recentre(double smoothing) {
  smoothing_ = smoothing;
  recentre_();
}

void ScoreCache::Aim(const Vector& direction) {
  context_.oracle.CountEpochs(1);
  aim_({}, &direction);
}

ScoreCache::OnLine ScoreCache::Along(double t) {
  const Totals totals = along_(t);
  return {totals[0] * per_row_, totals[1] * per_row_};
}

void ScoreCache::Curvature(Row row, double damping, double* curvature) const {
  const LossTraits& traits = problem_.loss().traits();
  const RowLoss loss = problem_.loss(row);
  const double* const scores = problem_.Entry(scores_, row);
  loss.Curvature(scores, curvature);
  if (!kinked_ && damping == 0) return;
  const int outputs = problem_.outputs();
  if (traits.has_zero_curvature) {
    for (int k = 0; k < outputs; ++k) {
      if (loss.AtKink(k, Slopes(row)[k])) curvature[k] = 1 / smoothing_;
      if (damping > 0) curvature[k] += damping * loss.Secant(k, scores[k], smoothing_);
    }
    return;
  }
  // The other losses are nearly straight where a score is far off, and bend near 0.
  const double distance = 1 + AsVector(In(scores, outputs)).lpNorm<Eigen::Infinity>();
  Eigen::Map<Vector> curvatures(curvature, outputs);
  if (traits.has_asymptote)
    curvatures += damping / distance * AsVector(In(Slopes(row), outputs)).cwiseAbs();
  if (traits.coupled) curvatures /= curvatures.sum();
}

// The loss, smoothed if need be.
double ScoreCache::Evaluate(Row row, const double* scores, double* slopes) const {
  const RowLoss loss = problem_.loss(row);
  if (!kinked_) return loss.Evaluate(scores, slopes);
  const double* const centres = problem_.Entry(centres_, row);
  std::copy_n(centres, problem_.outputs(), slopes);
  loss.DualStep(scores, smoothing_, slopes);
  double value = -loss.Conjugate(slopes);
  for (int k = 0; k < problem_.outputs(); ++k) {
    const double shift = slopes[k] - centres[k];
    value += slopes[k] * scores[k] - smoothing_ / 2 * shift * shift;
  }
  return value;
}

Totals ScoreCache::AnswerMove(const double& smoothing, In point, Out sum) {
  smoothing_ = smoothing;
  scores_.resize(problem_.table_size());
  slopes_.resize(problem_.table_size());
  const int outputs = problem_.outputs();
  if (!kinked_) {
    return problem_.ForLosses(point, sum, slopes_,
                              [&](Row row, double loss, double* values, Totals& tally) {
                                for (int k = 0; k < outputs; ++k)
                                  problem_.Entry(scores_, row)[k] = values[k];
                                tally[0] += problem_.weight(row) * loss;
                                problem_.Weigh(row, problem_.Entry(slopes_, row), values);
                              });
  }
  return problem_.ForRows(problem_.rows(), point, sum, [&](Row row, double* values, Totals& tally) {
    double* const scores = problem_.Entry(scores_, row);
    double* const slopes = problem_.Entry(slopes_, row);
    const double weight = problem_.weight(row);
    for (int k = 0; k < outputs; ++k) scores[k] = values[k];
    tally[0] += weight * Evaluate(row, scores, slopes);
    const double loss = problem_.loss(row).Evaluate(scores, values);
    tally[1] += weight * loss;
    tally[2] += weight * (loss + problem_.loss(row).Conjugate(slopes) -
                          std::inner_product(slopes, slopes + outputs, scores, 0.0));
    problem_.Weigh(row, slopes, values);
  });
}

void ScoreCache::AnswerRecentre() { std::ranges::copy(slopes_, centres_.begin()); }

Totals ScoreCache::AnswerAim(In direction, Out /*out*/) {
  rates_.resize(problem_.table_size());
  return problem_.ForRows(problem_.counted_rows(), direction, {},
                          [&](Row row, double* values, Totals&) {
                            std::copy_n(values, problem_.outputs(), problem_.Entry(rates_, row));
                          });
}

Totals ScoreCache::AnswerAlong(const double& t) {
  const int outputs = problem_.outputs();
  return problem_.ForRows(
      problem_.counted_rows(), {}, {}, [&](Row row, double* values, Totals& tally) {
        const double* const scores = problem_.Entry(scores_, row);
        const double* const rates = problem_.Entry(rates_, row);
        const double weight = problem_.weight(row);
        double* const trial = problem_.Entry(slopes_, row);  // Free until the next MoveTo.
        for (int k = 0; k < outputs; ++k) trial[k] = scores[k] + t * rates[k];
        tally[0] += weight * Evaluate(row, trial, values);
        for (int k = 0; k < outputs; ++k) tally[1] += weight * values[k] * rates[k];
      });
}

}  // namespace unisum
