// The minimiser of a separable quadratic plus strength * |f u|, the norm of a group of weights.
//
// Away from 0 the norm pulls like a ridge nu f_j^2 with nu = strength / |f u|. So each weight has a
// closed form in nu, and nu solves one monotone equation.
#pragma once

#include <cmath>
#include <span>

#include "problems/penalties/weight_penalty.h"
#include "support/find_root.h"
#include "support/vector.h"

namespace unisum {

struct Group {
  double strength = 0;
  std::span<const Eigen::Index> coordinates;

  // |f w|, where factor(j) is f_j.
  double Norm(const auto& factor, const auto& weights) const {
    double squares = 0;
    for (const Eigen::Index j : coordinates) squares += std::pow(factor(j) * weights[j], 2);
    return std::sqrt(squares);
  }
  // Of the penalty. |a| - |b| = <a - b, a + b> / (|a| + |b|) keeps the digits of a short move.
  double Change(const auto& factor, const auto& weights, const auto& move) const {
    double squares = 0;
    for (const Eigen::Index j : coordinates)
      squares += factor(j) * factor(j) * move[j] * (2 * weights[j] + move[j]);
    if (squares == 0) return 0;
    return strength * squares / (Norm(factor, weights + move) + Norm(factor, weights));
  }
};

// A weight u that costs curvature u^2 / 2 - pull u, within bounds.
struct GroupMember {
  double pull = 0;
  double curvature = 0;
  double factor = 1;
  Interval bounds;

  double Unbounded(double ridge) const {
    return pull == 0 ? 0 : pull / (curvature + ridge * factor * factor);
  }
  double At(double ridge) const { return bounds.Nearest(Unbounded(ridge)); }
};

// The ridge nu, which is infinite if the whole group is 0. member_of(coordinate) is a GroupMember
// whose factor is positive.
double RidgeOfGroup(const Group& group, const auto& member_of) {
  constexpr double kTolerance = 1e-15;  // Of the equation below, whose terms are about 1.
  double squared_pull = 0;              // Of what the bounds let act on a weight of 0.
  double squared_least = 0;             // Of the least norm that they allow.
  double flexibility = 0;
  for (const Eigen::Index j : group.coordinates) {
    const GroupMember member = member_of(j);
    squared_least += std::pow(member.factor * member.bounds.Nearest(0), 2);
    if (member.bounds.Nearest(member.pull) == 0) continue;
    squared_pull += std::pow(member.pull / member.factor, 2);
    if (member.curvature > 0) flexibility += member.pull * member.pull / member.curvature;
  }
  const double pull = std::sqrt(squared_pull) / group.strength;
  if (squared_least == 0 && !(pull > 1)) return kInfinity;

  // strength / (nu |f u|) - 1 in t = 1 / nu. It is straight, and the guess exact, for like members.
  const auto excess = [&](double t) {
    double squares = 0;
    for (const Eigen::Index j : group.coordinates) {
      const GroupMember member = member_of(j);
      squares += std::pow(member.factor * member.At(1 / t), 2);
    }
    return group.strength * t / std::sqrt(squares) - 1;
  };
  const double guess = squared_least > 0 ? std::sqrt(squared_least) / group.strength
                                         : (pull - 1) * flexibility / squared_pull;
  const double at_zero = squared_least > 0 ? -1 : 1 / pull - 1;
  return 1 / FindRoot(excess, at_zero, guess > 0 ? guess : 1, kTolerance);
}

}  // namespace unisum
