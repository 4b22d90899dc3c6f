#pragma once

#include <vector>

#include "problems/penalties/regulariser.h"

namespace unisum {

// A regulariser's penalties in the layout of a SecantMetric, where an intercept has none.
class CoordinatePenalties {
 public:
  explicit CoordinatePenalties(const Regulariser& regulariser);
  CoordinatePenalties(const CoordinatePenalties&) = delete;  // The groups point into it.

  const WeightPenalty& operator[](Eigen::Index j) const { return penalties_[j]; }
  std::span<const Group> groups() const { return groups_; }
  // Of each coordinate in its group's norm; 0 if it is in none.
  const Vector& factors() const { return factors_; }

  // The rest is of the groups' norms alone. They are smooth but for the groups that are 0.
  double Change(const Vector& point, const Vector& move) const;
  // Their gradient is ridges * point. Their Hessian is that diagonal, less a term for each group.
  Vector Ridges(const Vector& point) const;
  void SubtractRadialTerms(const Vector& point, const Vector& ridges, const Vector& move,
                           Vector& product) const;

 private:
  std::vector<WeightPenalty> penalties_;
  Vector factors_;
  std::vector<Eigen::Index> members_;  // Group by group.
  std::vector<Group> groups_;
};

}  // namespace unisum
