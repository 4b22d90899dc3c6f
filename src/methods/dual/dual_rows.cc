#include "methods/dual/dual_rows.h"

#include <algorithm>

namespace unisum {

double TypicalSquare(Comm& comm, const LinearProblem& problem) {
  constexpr std::int64_t kSampledRows = 2000;
  std::array<double, 2> totals{};
  for (const Row row : problem.SampledRows(kSampledRows)) {
    const double square = problem.SquaredNorm(row);
    totals[0] += square > 0 ? std::log(square) : 0;
    totals[1] += square > 0 ? 1 : 0;
  }
  comm.AllSum(totals);
  return std::exp(totals[0] / std::max(totals[1], 1.0));
}

// The intercept's feature is half as long as a typical row: a longer one slows every step, and a
// shorter one the anchor.
DualRows::DualRows(const Context& context)
    : context_(context),
      space_(context.space),
      problem_(context.linear()),
      gain_(1 /
            (context.regulariser.strong_convexity() * static_cast<double>(context.oracle.rows()))),
      threshold_(context.regulariser.weight_penalty().dual_threshold()),
      typical_square_(TypicalSquare(context_.coordinator.comm(), problem_)),
      intercept_square_(problem_.has_intercept() ? typical_square_ / 4 : 0),
      dual_(context.certifier.Offer(duals_)) {}

std::optional<Vector> DualRows::Start(const Vector& point) {
  space_.Free(point, anchor_);
  const bool from_zero = space_.IsZero(point);
  start_({}, from_zero ? nullptr : &point);
  if (from_zero) return std::nullopt;
  const Vector intercept = anchor_;
  FitAnchor(intercept);
  return DualSum(intercept);
}

Totals DualRows::AnswerStart(In point, Out /*sum*/) {
  duals_.assign(problem_.table_size(), 0.0);
  ForgetSquares();
  if (point.empty()) return {};
  return problem_.ForRows(problem_.rows(), point, {},
                          [&](Row row, double* values, Totals& /*tally*/) {
                            problem_.loss(row).Evaluate(values, problem_.Entry(duals_, row));
                          });
}

Vector DualRows::DualSum(const Vector& intercept) {
  Vector dual_sum;
  space_.Resize(dual_sum);
  sum_duals_({}, nullptr, &dual_sum);
  dual_sum *= -gain_;
  dual_sum.tail(space_.free()) = intercept.head(space_.free());
  return dual_sum;
}

Totals DualRows::AnswerDualSum(In /*point*/, Out sum) {
  return problem_.ForRows(
      problem_.rows(), {}, sum,
      [&](Row row, double* values, Totals& /*tally*/) { problem_.Weigh(row, Duals(row), values); });
}

void DualRows::FitAnchor(const Vector& intercept) {
  anchor_.resize(intercept.size());
  total_duals_({}, {}, Span(anchor_));
  anchor_ = intercept + gain_ * intercept_square_ * anchor_;
}

void DualRows::AnswerTotals(In /*in*/, Out sums) {
  for (const Row row : problem_.rows()) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += problem_.weight(row) * Duals(row)[k];
  }
}

void DualRows::ToPrimal(Vector& dual_sum) const {
  if (threshold_ == 0) return;
  for (double& pull : space_.Weights(dual_sum)) pull = Shrink(pull, threshold_);
}

void DualRows::MoveAnchor(Out intercept) {
  for (Eigen::Index k = 0; k < std::ssize(intercept); ++k) {
    const double offset = intercept[k] - anchor_[k];
    anchor_[k] = intercept[k];
    intercept[k] += offset;
  }
}

bool DualRows::Step(Row row, const double* scores, double square, double* changes) {
  const double gain = gain_ * problem_.weight(row);
  double* const duals = problem_.Entry(duals_, row);
  for (int k = 0; k < problem_.outputs(); ++k) changes[k] = duals[k];
  // Nothing holds back the score of a row of weight 0, so its slope could overflow.
  if (gain > 0) problem_.loss(row).DualStep(scores, gain * square, duals);
  bool changed = false;
  for (int k = 0; k < problem_.outputs(); ++k) {
    changes[k] = gain * (changes[k] - duals[k]);
    changed |= changes[k] != 0;
  }
  return changed;
}

}  // namespace unisum
