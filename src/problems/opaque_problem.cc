#include "problems/opaque_problem.h"

#include <algorithm>

#include "problems/linear/sweep.h"

namespace unisum {

OpaqueProblem::OpaqueProblem(const ProblemTraits& traits, const RowDeal& deal, double nudge)
    : traits_(traits), deal_(deal), nudge_(nudge), rows_(AllRows(deal.CountBelow(traits.rows))) {}

// At a kink the gradient need not fall, so a run with no gap may never meet its tolerance.
double OpaqueProblem::DefaultEpochs(double of_method, std::int64_t /*batch_size*/) const {
  return traits_.smooth ? of_method : std::min(of_method, traits_.convex ? 5000.0 : 100.0);
}

double OpaqueProblem::RecordGradient(Rows rows, In point, Out sum, Keys touched, Buffer& record) {
  record.assign(point.begin(), point.end());
  return AddGradient(rows, point, sum, touched);
}

double OpaqueProblem::AddGradientChange(Rows rows, In point, Out sum, Keys touched, In record) {
  AddGradient(rows, record, Span(recorded_sum_.setZero(std::ssize(record))), touched);
  AsVector(sum) -= recorded_sum_;
  return AddGradient(rows, point, sum, touched);
}

double OpaqueProblem::ReplaceGradients(Rows rows, In point, Out sum, Keys touched, Out table) {
  double loss = 0;
  for (const Row& row : rows) {
    const Out entry = table.subspan(row * sum.size(), sum.size());
    AsVector(sum) -= AsVector(entry);
    AsVector(entry).setZero();
    loss += AddGradient({&row, 1}, point, entry, touched);
    AsVector(sum) += AsVector(entry);
  }
  return loss;
}

Vector OpaqueProblem::OriginVector() const {
  Vector origin = Origin();
  if (origin.size() == 0) origin.setZero(traits_.shape.size());
  Confine(origin);
  return origin;
}

// Over evenly spaced rows: each one's curvature, or where its gradient jumps the square of that.
Smoothness OpaqueProblem::RowSmoothness() {
  const std::int64_t size = traits_.shape.size();
  const std::int64_t stride =
      1 + (traits_.rows - 1) / std::clamp<std::int64_t>(20'000'000 / size / probes(), 16, 2000);
  const std::int64_t sampled = 1 + (traits_.rows - 1) / stride;
  const Vector origin = OriginVector();
  Vector gradient(size);
  Smoothness result;
  for (const Row& row : rows_) {
    if (deal_.Number(row) % stride != 0) continue;
    AddGradient({&row, 1}, Span(origin), Span(gradient.setZero()), {});
    const double constant =
        traits_.smooth ? CurvatureDownhill(row, origin, gradient) : gradient.squaredNorm();
    result.sum += constant * static_cast<double>(traits_.rows) / static_cast<double>(sampled);
    result.max = std::max(result.max, constant);
  }
  return result;
}

// The largest on the way down the row's own gradient, until half of the slope is gone. A function
// may be flat where it starts, and bend only near its minimum.
double OpaqueProblem::CurvatureDownhill(Row row, const Vector& origin, Vector& gradient) {
  const double slope = gradient.norm();
  Vector down = slope > 0 ? Vector(-gradient / slope) : Vector::Ones(origin.size()).normalized();
  // From a corner of the constraint the only way may be uphill.
  Vector first = origin + nudge_ * (1 + origin.norm()) * down;
  Confine(first);
  if (first == origin) down = -down;
  Vector there = origin;
  Vector change(origin.size());
  double largest = 0;
  double stride = nudge_ * (1 + origin.norm());
  double distance = 0;
  for (int probe = 0; probe < probes(); ++probe, stride *= 2) {
    const Vector before = there;
    Confine(there = origin + (distance += stride) * down);
    const double moved = (there - before).norm();
    if (moved == 0) break;
    AddGradient({&row, 1}, Span(there), Span(change = -gradient), {});
    largest = std::max(largest, change.norm() / moved);
    if (!(-(gradient += change).dot(down) > slope / 2) || slope == 0) break;
  }
  return largest;
}

void OpaqueProblem::AddCurvatureBound(Rows rows, In direction, Out sum) {
  const Vector origin = OriginVector();
  const double distance = (traits_.quadratic ? 1e3 : nudge_) * (1 + origin.norm());
  const Vector unconfined = origin + distance * AsVector(direction);
  Vector from = origin;
  Vector to = unconfined;
  Confine(to);
  // What the constraint bars on one side is measured on the other.
  if (to != unconfined) Confine(from = origin + (to - unconfined));
  Vector change = Vector::Zero(origin.size());
  AddGradient(rows, Span(from), Span(change), {});
  AddGradient(rows, Span(to), Span(change *= -1), {});
  AsVector(sum) += change / distance;
}

}  // namespace unisum
