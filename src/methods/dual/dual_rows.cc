#include "methods/dual/dual_rows.h"

#include <algorithm>

namespace unisum {

double TypicalSquare(Team& team, const LinearProblem& problem) {
  constexpr std::int64_t kSampledRows = 2000;
  std::array<double, 2> totals{};
  for (const Row row : problem.SampledRows(kSampledRows)) {
    const double square = problem.SquaredNorm(row);
    totals[0] += square > 0 ? std::log(square) : 0;
    totals[1] += square > 0 ? 1 : 0;
  }
  team.AllSum(totals);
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
      typical_square_(TypicalSquare(context_.coordinator.team(), problem_)),
      intercept_square_(problem_.has_intercept() ? typical_square_ / 4 : 0),
      dual_(context.certifier.Offer(slopes_)) {}

std::optional<Vector> DualRows::Start(const Vector& point) {
  space_.Free(point, anchor_);
  const bool from_zero = space_.IsZero(point);
  start_({}, from_zero ? nullptr : &point);
  if (from_zero) return std::nullopt;
  const Vector intercept = anchor_;
  FitAnchor(intercept);
  return Pulls(intercept);
}

Totals DualRows::AnswerStart(In point, Out /*sum*/) {
  slopes_.assign(problem_.table_size(), 0.0);
  ForgetSquares();
  if (point.empty()) return {};
  return problem_.ForRows(problem_.rows(), point, {},
                          [&](Row row, double* values, Totals& /*tally*/) {
                            problem_.loss(row).Evaluate(values, problem_.Entry(slopes_, row));
                          });
}

Vector DualRows::Pulls(const Vector& intercept) {
  Vector pulls;
  space_.Resize(pulls);
  sum_pulls_({}, nullptr, &pulls);
  pulls *= -gain_;
  pulls.tail(space_.free()) = intercept.head(space_.free());
  return pulls;
}

Totals DualRows::AnswerPulls(In /*point*/, Out sum) {
  return problem_.ForRows(problem_.rows(), {}, sum,
                          [&](Row row, double* values, Totals& /*tally*/) {
                            problem_.Weigh(row, Slopes(row), values);
                          });
}

void DualRows::FitAnchor(const Vector& intercept) {
  anchor_.resize(intercept.size());
  sum_slopes_({}, {}, Span(anchor_));
  anchor_ = intercept + gain_ * intercept_square_ * anchor_;
}

void DualRows::AnswerSumSlopes(In /*in*/, Out sums) {
  for (const Row row : problem_.rows()) {
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += problem_.weight(row) * Slopes(row)[k];
  }
}

void DualRows::ToPrimal(Vector& pulls) const {
  if (threshold_ == 0) return;
  for (double& pull : space_.Weights(pulls)) pull = Shrink(pull, threshold_);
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
  double* const slopes = problem_.Entry(slopes_, row);
  for (int k = 0; k < problem_.outputs(); ++k) changes[k] = slopes[k];
  problem_.loss(row).DualStep(scores, gain * square, slopes);
  bool changed = false;
  for (int k = 0; k < problem_.outputs(); ++k) {
    changes[k] = gain * (changes[k] - slopes[k]);
    changed |= changes[k] != 0;
  }
  return changed;
}

}  // namespace unisum
