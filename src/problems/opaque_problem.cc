#include "problems/opaque_problem.h"

#include <algorithm>

#include "problems/sweep.h"

namespace unisum {

OpaqueProblem::OpaqueProblem(const Outline& outline, const RowDeal& deal, double nudge)
    : outline_(outline),
      deal_(deal),
      nudge_(nudge),
      rows_(AllRows(deal.CountBelow(outline.rows))) {}

Vector OpaqueProblem::OriginVector() const {
  Vector origin = Vector::Zero(outline_.shape.size());
  Origin(Span(origin));
  return origin;
}

// Over evenly spaced rows: the curvature along each one's own gradient, or where the gradient jumps
// its square.
Smoothness OpaqueProblem::RowSmoothness() {
  const std::int64_t size = outline_.shape.size();
  const std::int64_t stride =
      1 + (outline_.rows - 1) / std::clamp<std::int64_t>(20'000'000 / size, 16, 10'000);
  const std::int64_t sampled = 1 + (outline_.rows - 1) / stride;
  const Vector origin = OriginVector();
  const double distance = nudge_ * (1 + origin.norm());
  Vector gradient(size);
  Vector nudged(size);
  Smoothness result;
  for (const Row& row : rows_) {
    if (deal_.Number(row) % stride != 0) continue;
    AddGradient({&row, 1}, Span(origin), Span(gradient.setZero()), {});
    double constant = gradient.squaredNorm();
    if (outline_.smooth) {
      nudged = origin +
               distance * (constant > 0 ? gradient.normalized() : Vector::Ones(size).normalized());
      AddGradient({&row, 1}, Span(nudged), Span(gradient *= -1), {});
      constant = gradient.norm() / distance;
    }
    result.sum += constant * static_cast<double>(outline_.rows) / static_cast<double>(sampled);
    result.max = std::max(result.max, constant);
  }
  return result;
}

void OpaqueProblem::AddCurvatureBound(Rows rows, std::span<const double> direction,
                                      std::span<double> sum) {
  Vector point = OriginVector();
  const double distance = (outline_.quadratic ? 1e3 : nudge_) * (1 + point.norm());
  Vector change = Vector::Zero(point.size());
  AddGradient(rows, Span(point), Span(change), {});
  point += distance * AsVector(direction);
  AddGradient(rows, Span(point), Span(change *= -1), {});
  AsVector(sum) += change / distance;
}

}  // namespace unisum
