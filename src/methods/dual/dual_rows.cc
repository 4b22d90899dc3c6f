#include "methods/dual/dual_rows.h"

#include <algorithm>

namespace unisum {

DualRows::DualRows(const Context& context)
    : coordinator_(context.coordinator),
      problem_(context.linear()),
      gain_(1 / (context.regulariser.l2() * static_cast<double>(context.oracle.rows()))),
      threshold_(context.regulariser.l1() / context.regulariser.l2()),
      dual_(context.certifier.Offer(slopes_)) {}

Vector DualRows::Start(const Vector& point) {
  const int outputs = problem_.outputs();
  anchor_ = point.tail(outputs);
  Vector pulls = Vector::Zero(point.size());
  if (point.isZero(0)) {
    start_();
  } else {
    start_({}, Span(point), Span(pulls));
    pulls *= -gain_;
    anchor_ -= intercept_square_ * pulls.tail(outputs);
    pulls.tail(outputs) = point.tail(outputs);
  }
  return pulls;
}

Totals DualRows::AnswerStart(const NoRequest& /*request*/, In point, Out sum) {
  slopes_.assign(problem_.table_size(), 0.0);
  squared_norms_.assign(problem_.rows().size(), -1.0);
  if (!point.empty()) {
    problem_.ForRows(problem_.rows(), point, sum, [&](Row row, double* values, Totals& /*tally*/) {
      problem_.loss().Evaluate(problem_.target(row), values, problem_.Entry(slopes_, row));
      problem_.Weigh(row, Slopes(row), values);
    });
  }
  if (!problem_.has_intercept()) return {};

  // The intercept's feature is half as long as a typical row: a longer one slows every step, and a
  // shorter one the anchor. A geometric mean over a sample ignores the odd huge row.
  const std::int64_t stride = 1 + problem_.outline().rows / 2000;
  std::array<double, 2> totals{};
  for (const Row row : problem_.rows()) {
    const double square = problem_.deal().Number(row) % stride == 0 ? problem_.SquaredNorm(row) : 0;
    totals[0] += square > 0 ? std::log(square) : 0;
    totals[1] += square > 0 ? 1 : 0;
  }
  coordinator_.team().AllSum(totals);
  intercept_square_ = std::exp(totals[0] / std::max(totals[1], 1.0)) / 4;
  return {};
}

void DualRows::ToPrimal(Vector& pulls) const {
  if (threshold_ == 0) return;
  for (double& pull : pulls.head(pulls.size() - problem_.outputs()))
    pull = Shrink(pull, threshold_);
}

void DualRows::MoveAnchor(Out intercept) {
  for (Eigen::Index k = 0; k < anchor_.size(); ++k) {
    const double offset = intercept[k] - anchor_[k];
    anchor_[k] = intercept[k];
    intercept[k] += offset;
  }
}

bool DualRows::Step(Row row, const double* scores, double crowding, double* changes) {
  double& squared_norm = squared_norms_[row];
  if (squared_norm < 0) squared_norm = problem_.SquaredNorm(row);
  const double gain = gain_ * problem_.weight(row);
  double* const slopes = problem_.Entry(slopes_, row);
  for (int k = 0; k < problem_.outputs(); ++k) changes[k] = slopes[k];
  problem_.loss().DualStep(problem_.target(row), scores,
                           crowding * gain * (squared_norm + intercept_square_), slopes);
  bool changed = false;
  for (int k = 0; k < problem_.outputs(); ++k) {
    changes[k] = gain * (changes[k] - slopes[k]);
    changed |= changes[k] != 0;
  }
  return changed;
}

}  // namespace unisum
