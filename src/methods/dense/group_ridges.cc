#include "methods/dense/dense_quadratic.h"

namespace unisum {
namespace {

// strength |f u| is the least over t >= 0 of |f u|^2 / (2 t) + strength^2 t / 2, as in Bach,
// Jenatton, Mairal and Obozinski, "Optimization with sparsity-inducing penalties". The minimum over
// u is then convex in the groups' t, and each in turn is set to its best. A group with t = 0 is
// held at 0.
class GroupRidges {
 public:
  GroupRidges(const DenseQuadratic& quadratic, const Regulariser& regulariser)
      : quadratic_(quadratic), regulariser_(regulariser), penalties_(quadratic.penalised) {
    for (Eigen::Index j = 0; j < quadratic.penalised; ++j)
      penalties_[j] = regulariser.weight_penalty(j);
    for (const Group& group : regulariser.groups())
      Set(group, reaches_.emplace_back(Norm(group, quadratic.point) / group.strength));
  }

  DenseQuadratic::Solution Solve() {
    constexpr int kMostSweeps = 20;  // Newton's next step goes on from there.
    solution_ = MinimiseByActiveSet(quadratic_, penalties_);
    bool settled = false;
    for (int sweep = 0; sweep < kMostSweeps && !settled; ++sweep) {
      settled = true;
      for (std::size_t number = 0; number < reaches_.size(); ++number)
        settled &= Settle(regulariser_.groups()[number], reaches_[number]);
    }
    for (std::size_t number = 0; number < reaches_.size(); ++number) {
      if (reaches_[number] > 0) continue;
      for (const Eigen::Index j : regulariser_.groups()[number].coordinates)
        solution_.gradient[j] = Shrink(solution_.gradient[j], quadratic_.noise[j]);
    }
    return solution_;
  }

 private:
  static constexpr double kTolerance = 1e-10;  // A proof loses this share of the penalty.

  double Norm(const Group& group, const auto& weights) const {
    return group.Norm(std::bind_front(&Regulariser::factor, &regulariser_), weights);
  }

  void Set(const Group& group, double t) {
    for (const Eigen::Index j : group.coordinates) {
      penalties_[j] = regulariser_.weight_penalty(j);
      if (t == 0) penalties_[j].bounds = {0, 0};
      if (t > 0) penalties_[j].curvature += std::pow(regulariser_.factor(j), 2) / t;
    }
  }

  // The group's strength over the pull on it, less 1. It rises with t.
  double Slack(const Group& group, double t) const {
    if (t > 0) return group.strength * t / Norm(group, quadratic_.point + solution_.move) - 1;
    double squares = 0;
    for (const Eigen::Index j : group.coordinates) {
      const WeightPenalty penalty = regulariser_.weight_penalty(j);
      if (penalty.bounds.Nearest(0) != 0) return -1;
      const double pull = Shrink(-solution_.gradient[j], penalty.kink + quadratic_.noise[j]);
      if (penalty.bounds.Nearest(pull) != 0) squares += std::pow(pull / regulariser_.factor(j), 2);
    }
    return group.strength / std::sqrt(squares) - 1;
  }

  // Returns whether t was at its best already.
  bool Settle(const Group& group, double& t) {
    const double slack = Slack(group, t);
    if (slack >= -kTolerance && (t == 0 || slack <= kTolerance)) return true;
    const auto slack_at = [&](double trial) {
      Set(group, trial);
      solution_ = MinimiseByActiveSet(quadratic_, penalties_);
      return Slack(group, trial);
    };
    // The first is right if the ridge is faint, and the second for the stiffest column by itself.
    const double guess = t > 0 && slack < kInfinity
                             ? t / (1 + slack)
                             : 1 / quadratic_.root(Eigen::all, group.coordinates).squaredNorm();
    const double at_zero = t == 0 ? slack : slack_at(0);
    t = at_zero < 0 ? FindRoot(slack_at, at_zero, guess, kTolerance) : 0;
    if (at_zero < 0) slack_at(t);
    return false;
  }

  const DenseQuadratic& quadratic_;
  const Regulariser& regulariser_;
  std::vector<WeightPenalty> penalties_;
  std::vector<double> reaches_;  // Each group's t.
  DenseQuadratic::Solution solution_;
};

}  // namespace

DenseQuadratic::Solution MinimiseByRidges(const DenseQuadratic& quadratic,
                                          const Regulariser& regulariser) {
  return GroupRidges(quadratic, regulariser).Solve();
}

}  // namespace unisum
