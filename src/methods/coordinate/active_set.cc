#include "methods/coordinate/active_set.h"

#include <algorithm>
#include <numeric>

namespace unisum {

ActiveSet::ActiveSet(Eigen::Index most_coordinates)
    : room_(most_coordinates),
      hessian_(room_ * room_),
      factor_(UpperView::Storage(room_)),
      scales_(room_),
      signs_(Vector::Zero(room_)) {}

void ActiveSet::SetColumns(const std::vector<Eigen::Index>& coordinates,
                           const Eigen::MatrixXd& columns) {
  size_ = columns.rows();
  for (Eigen::Index i = 0; i < size_; ++i)
    Vector::Map(Hessian(i), size_)(coordinates) = columns.row(i).transpose();
  for (Eigen::Index k = 0; k < columns.cols(); ++k)
    Vector::Map(Hessian(coordinates[k]), size_) = columns.col(k);
}

void ActiveSet::Minimise(const WeightPenalty& penalty, double slack, Vector& weights,
                         Vector gradient) {
  constexpr int kMostRounds = 100;  // Each lowers the objective, but rounding could make a cycle.
  if (penalty.curvature != ridge_) Refactor(penalty);
  for (int round = 1;; ++round) {
    Vector move = -weights;
    SolveForSigns(penalty, gradient, weights);
    if (penalty.kink == 0 || round == kMostRounds) return;
    move += weights;
    for (Eigen::Index j = 0; j < size_; ++j) {
      if (move[j] != 0) Axpy(move[j], Hessian(j), gradient.data(), size_);
    }
    if (!Admit(gradient, penalty.kink + slack)) return;
  }
}

void ActiveSet::Refactor(const WeightPenalty& penalty) {
  ridge_ = penalty.curvature;
  if (penalty.kink == 0) {
    active_.resize(size_);
    std::iota(active_.begin(), active_.end(), 0);
  }
  for (const Eigen::Index j : active_) scales_[j] = ScaleOf(j);
  const UpperView upper = Upper();
  for (Eigen::Index i = 0; i < upper.size; ++i) {
    const double* const column = Hessian(active_[i]);
    double* const row = upper.row(i);
    for (Eigen::Index j = i + 1; j < upper.size; ++j)
      row[j] = scales_[active_[i]] * column[active_[j]] * scales_[active_[j]];
    row[i] = 1;
  }
  Vector scratch(GramScratch(upper.size));
  Factor(upper, scratch.data());
}

// Newton steps, each cut short where a weight would change its sign. That weight then leaves.
void ActiveSet::SolveForSigns(const WeightPenalty& penalty, const Vector& gradient,
                              Vector& weights) {
  Vector descent = -(gradient + ridge_ * weights + penalty.kink * signs_.head(size_));
  for (double length = 0; length < 1 && !active_.empty();) {
    Vector step = scales_(active_).cwiseProduct(descent(active_));
    Solve(Upper(), step.data());
    step.array() *= scales_(active_).array();
    const Vector reaches = (signs_(active_).cwiseProduct(step).array() < 0)
                               .select(-weights(active_).cwiseQuotient(step), kInfinity);
    length = std::min(1.0, reaches.minCoeff());
    weights(active_) += length * step;
    descent *= 1 - length;
    for (Eigen::Index i = step.size() - 1; i >= 0; --i) {
      const Eigen::Index j = active_[i];
      const bool stays_at_zero = length == 1 && signs_[j] != 0 && weights[j] == 0;
      if (reaches[i] > length && signs_[j] * weights[j] >= 0 && !stays_at_zero) continue;
      weights[j] = signs_[j] = 0;
      Remove(i);
    }
  }
}

// Takes in the steepest of the slopes that are too steep. Returns whether there were any.
bool ActiveSet::Admit(const Vector& gradient, double least_slope) {
  // Many at once save rounds, but of those that are correlated most would leave again.
  const std::size_t most = 8 + active_.size() / 8;
  std::vector<Eigen::Index> newcomers;
  for (Eigen::Index j = 0; j < size_; ++j) {
    if (signs_[j] == 0 && std::abs(gradient[j]) > least_slope) newcomers.push_back(j);
  }
  std::ranges::stable_sort(newcomers, {}, [&](Eigen::Index j) { return -std::abs(gradient[j]); });
  newcomers.resize(std::min(newcomers.size(), most));
  for (const Eigen::Index j : newcomers) {
    signs_[j] = gradient[j] < 0 ? 1 : -1;
    scales_[j] = ScaleOf(j);
  }
  Append(newcomers);
  return !newcomers.empty();
}

// Forward substitution on all the new columns together, so that the factor is read once.
void ActiveSet::Append(const std::vector<Eigen::Index>& newcomers) {
  constexpr double kLeastPivot = 1e-14;  // Of a column that follows from the others.
  const Eigen::Index first = std::ssize(active_);
  active_.insert(active_.end(), newcomers.begin(), newcomers.end());
  const UpperView upper = Upper();
  Eigen::MatrixXd columns(upper.size, newcomers.size());
  for (Eigen::Index k = 0; const Eigen::Index j : newcomers) {
    columns.col(k) =
        scales_[j] * scales_(active_).cwiseProduct(Vector::Map(Hessian(j), size_)(active_));
    columns(first + k, k) = 1;
    ++k;
  }
  for (Eigen::Index i = 0; i < upper.size; ++i) {
    double* const row = upper.row(i);
    if (i >= first) row[i] = std::sqrt(std::max(columns(i, i - first), kLeastPivot));
    for (Eigen::Index j = std::max(i + 1, first); j < upper.size; ++j) {
      double* const column = columns.col(j - first).data();
      row[j] = column[i] / row[i];
      Axpy(-row[j], row + i + 1, column + i + 1, j - i);
    }
  }
}

// Givens rotations fold the weight's row into those below it, which each move up by one.
void ActiveSet::Remove(Eigen::Index position) {
  const UpperView upper = Upper();
  for (Eigen::Index i = 0; i < position; ++i)
    std::copy(upper.row(i) + position + 1, upper.row(i) + upper.size, upper.row(i) + position);
  Vector rest = Vector::Map(upper.row(position), upper.size);
  for (Eigen::Index i = position + 1; i < upper.size; ++i) {
    const Eigen::Index count = upper.size - i;
    const auto row = Vector::Map(upper.row(i) + i, count);
    const double radius = std::hypot(row[0], rest[i]);
    const double cosine = row[0] / radius;
    const double sine = rest[i] / radius;
    Vector::Map(upper.row(i - 1) + i - 1, count) = cosine * row + sine * rest.tail(count);
    rest.tail(count) = cosine * rest.tail(count) - sine * row;
  }
  active_.erase(active_.begin() + position);
}

}  // namespace unisum
