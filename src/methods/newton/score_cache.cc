#include "methods/newton/score_cache.h"

#include <algorithm>
#include <numeric>

#include "support/random.h"

namespace unisum {

ScoreCache::ScoreCache(const Context& context, WorkingSet& set)
    : context_(context),
      problem_(context.linear()),
      set_(set),
      per_row_(1 / static_cast<double>(context_.oracle.rows())),
      kinked_(!problem_.loss().traits().smooth),
      slopes_(kinked_ ? problem_.table_size() : 0),
      centres_(kinked_ ? problem_.table_size() : 0),
      dual_(kinked_ ? context.certifier.Offer(slopes_) : Certifier::kOwnSlopes) {}

ScoreCache::Means ScoreCache::MoveTo(const Vector& point, Vector& gradient) {
  context_.oracle.CountEpochs(set_.share());
  set_.space().Resize(gradient);
  const Totals totals = move_({precision_, smoothing_}, &point, &gradient);
  set_.space().Assign(gradient, per_row_ * gradient);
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

void ScoreCache::GradientChange(Batch batch, const Vector& point, Vector& change) {
  context_.space.Resize(change);
  const double rows = change_({.precision = precision_, .batch = batch}, &point, &change)[0];
  context_.oracle.CountEpochs(rows * per_row_);
  change *= per_row_ * static_cast<double>(batch.count);
}

void ScoreCache::Curvature(Rows block, double damping, double* curvatures) const {
  problem_.Load(block, scores_, curvatures);
  problem_.loss(block).Curvature(curvatures, curvatures);
  if (!kinked_ && damping == 0) return;
  for (std::size_t i = 0; i < block.size(); ++i)
    AddSecants(block[i], damping, curvatures + i * problem_.outputs());
}

void ScoreCache::AddSecants(Row row, double damping, double* curvature) const {
  const LossTraits& traits = problem_.loss().traits();
  const RowLoss loss = problem_.loss(row);
  const double* const scores = problem_.Entry(scores_, row);
  const int outputs = problem_.outputs();
  if (traits.has_zero_curvature) {
    for (int k = 0; k < outputs; ++k) {
      if (kinked_ && loss.AtKink(k, problem_.Entry(slopes_, row)[k])) curvature[k] = 1 / smoothing_;
      if (damping > 0) curvature[k] += damping * loss.Secant(k, scores[k], smoothing_);
    }
    return;
  }
  if (!traits.has_asymptote) return;
  // These losses are nearly straight where a score is far off, and bend near 0.
  const double distance =
      1 + (AsVector(In(scores, outputs)).array() + loss.shift()).abs().maxCoeff();
  thread_local Vector slopes;
  slopes.resize(outputs);
  loss.Evaluate(scores, slopes.data());
  Eigen::Map<Vector> curvatures(curvature, outputs);
  curvatures += damping / distance * slopes.cwiseAbs();
  if (traits.coupled) curvatures /= curvatures.sum();
}

// A loss with kinks, smoothed.
double ScoreCache::Evaluate(Row row, const double* scores, double* slopes) const {
  const RowLoss loss = problem_.loss(row);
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

Totals ScoreCache::AnswerMove(const Request& request, In point, Out sum) {
  smoothing_ = request.smoothing;
  set_.sweep().SetPrecision(request.precision);
  if (scores_.empty()) scores_ = Pages<double>(problem_.table_size());
  const auto smooth = [&](Rows block, BlockLoss& losses, double* values, Totals& tally) {
    problem_.Store(block, values, scores_);
    tally[0] += losses.Evaluate(values, values);
    losses.Weigh(values);
  };
  if (!kinked_)
    return set_.sweep().Run(problem_.counted_rows(), point, sum, problem_.WithLosses(smooth));
  const int outputs = problem_.outputs();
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

// A batch takes runs of rows, which are read as fast as a whole pass. Of each group of as many runs
// as there are batches it gets one, so that no period in the file shows.
Totals ScoreCache::AnswerChange(const Request& request, In point, Out sum) {
  const Batch& batch = request.batch;
  set_.sweep().SetPrecision(request.precision);
  constexpr std::int64_t kRun = 16;
  const QuickDraws draws(
      Draws(context_.options.method.seed, Purpose::kBatch, batch.number / batch.count), 0);
  const RowDeal& deal = problem_.deal();
  const std::int64_t rows = context_.oracle.rows();
  batch_.clear();
  for (std::int64_t group = 0; group * batch.count * kRun < rows; ++group) {
    const auto turn =
        static_cast<std::int64_t>(std::abs(draws.Signed(group)) * static_cast<double>(batch.count));
    const std::int64_t first = (group * batch.count + (batch.number + turn) % batch.count) * kRun;
    const std::int64_t end = deal.CountBelow(std::min(first + kRun, rows));
    for (std::int64_t row = deal.CountBelow(std::min(first, rows)); row < end; ++row) {
      if (problem_.weight(row) > 0) batch_.push_back(row);
    }
  }
  const auto subtract = [&](Rows block, BlockLoss& losses, double* values, Totals& tally) {
    thread_local Vector before;
    before.resize(std::ssize(block) * problem_.outputs());
    problem_.Load(block, scores_, before.data());
    losses.Evaluate(before.data(), before.data());
    losses.Evaluate(values, values);
    Vector::Map(values, before.size()) -= before;
    losses.Weigh(values);
    tally[0] += static_cast<double>(block.size());
  };
  return set_.sweep().Run(batch_, point, sum, problem_.WithLosses(subtract));
}

Totals ScoreCache::AnswerAim(In direction, Out /*out*/) {
  if (rates_.empty()) rates_ = Pages<double>(problem_.table_size());
  return problem_.sweep().Run(problem_.counted_rows(), direction, {},
                              [&](Rows block, double* values, Totals& /*tally*/) {
                                problem_.Store(block, values, rates_);
                              });
}

Totals ScoreCache::AnswerAlong(const double& t) {
  const int outputs = problem_.outputs();
  const auto smooth = [&](Rows block, BlockLoss& losses, double* values, Totals& tally) {
    thread_local Vector rates;
    rates.resize(std::ssize(block) * outputs);
    problem_.Load(block, rates_, rates.data());
    problem_.Load(block, scores_, values);
    auto trial = Vector::Map(values, rates.size());
    trial += t * rates;
    tally[0] += losses.Evaluate(values, values);
    losses.Weigh(values);
    tally[1] += trial.dot(rates);
  };
  if (!kinked_) return problem_.ForBlocks({}, {}, smooth);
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
