#include "methods/coordinate/coordinate_descent.h"

#include <numeric>
#include <utility>

#include "methods/coordinate/coordinate_penalties.h"

namespace unisum {
namespace {

class CoordinateDescent {
 public:
  CoordinateDescent(const SecantMetric& metric, const Regulariser& regulariser, const Vector& point,
                    const Vector& gradient)
      : metric_(metric),
        penalties_(regulariser),
        gradient_(gradient),
        u_(point),
        product_(metric),
        all_(point.size()),
        stiffness_(penalties_.groups().size(), 1.0),
        slopes_(point.size()),
        move_(point.size()) {
    std::iota(all_.begin(), all_.end(), 0);
  }

  Vector Solve(double most_work) {
    double work_at_newton = 0;
    while (work_ < most_work) {
      const double first_fall = Sweep(all_);
      if (IsNegligible(first_fall)) break;
      FindFree();
      const auto free = static_cast<double>(free_.size());
      // A Newton step is due once sweeps have cost half as much, and seem set to do so again.
      const double sweep_work = metric_.ProductWork(free);
      const double newton_work = metric_.InverseWork(free) + kProductsOfNewton * sweep_work;
      for (double fall = first_fall; work_ < most_work;) {
        const double before = std::exchange(fall, Sweep(free_));
        const double rate = std::min(fall / before, 1 - 1 / kMostSweepsToCome);
        const double fall_to_come = fall / (1 - rate);
        if (IsNegligible(fall_to_come)) break;
        const double sweeps_to_come =
            std::log(kNegligibleFall * fallen_ / fall_to_come) / std::log(rate);
        if (2 * std::min(work_ - work_at_newton, sweeps_to_come * sweep_work) < newton_work)
          continue;
        NewtonStep();
        work_at_newton = work_;
        break;
      }
    }
    return u_;
  }

 private:
  // Of the fall so far. The metric is no more exact than this.
  static constexpr double kNegligibleFall = 1e-2;
  static constexpr double kMostSweepsToCome = 1000;
  static constexpr double kProductsOfNewton = 4;

  bool IsNegligible(double fall) const { return !(fall > kNegligibleFall * fallen_); }
  bool InAGroup(Eigen::Index j) const { return penalties_.factors()[j] > 0; }
  // Of the quadratic and the ridge.
  double Slope(Eigen::Index j) const {
    return gradient_[j] + product_[j] + penalties_[j].curvature * u_[j];
  }

  // Returns the fall in the objective.
  double Sweep(const std::vector<Eigen::Index>& coordinates) {
    double fall = 0;
    double moved = 0;
    for (const Eigen::Index j : coordinates) {
      if (InAGroup(j)) continue;
      const WeightPenalty& penalty = penalties_[j];
      const double slope = Slope(j);
      if (u_[j] == 0 && std::abs(slope) <= penalty.kink) continue;
      const double curvature = metric_.diagonal()[j] + penalty.curvature;
      const double next =
          penalty.bounds.Nearest(Shrink(u_[j] - slope / curvature, penalty.kink / curvature));
      const double move = next - u_[j];
      if (move == 0) continue;
      fall -=
          move * (slope + curvature * move / 2) + penalty.kink * (std::abs(next) - std::abs(u_[j]));
      product_.Add(j, move);
      u_[j] = next;
      ++moved;
    }
    for (std::size_t number = 0; number < penalties_.groups().size(); ++number) {
      const Group& group = penalties_.groups()[number];
      if (coordinates.size() < all_.size() && group.Norm(penalties_.factors(), u_) == 0) continue;
      fall += StepOnGroup(group, stiffness_[number]);
      moved += static_cast<double>(group.coordinates.size());
    }
    work_ += metric_.ProductWork(moved) + metric_.ProductWork(1) +
             10 * static_cast<double>(coordinates.size());
    fallen_ += fall;
    return fall;
  }

  // A proximal step under a multiple of the metric's diagonal, which grows until it bounds the
  // curvature along the step. The group's size always does. Returns the fall in the objective.
  double StepOnGroup(const Group& group, double& stiffness) {
    constexpr double kMargin = 1.2;  // Over the curvature that refused a step.
    const auto size = static_cast<double>(group.coordinates.size());
    for (const Eigen::Index j : group.coordinates) slopes_[j] = gradient_[j] + product_[j];
    const auto member_of = [&](Eigen::Index j) {
      const WeightPenalty& penalty = penalties_[j];
      const double curvature = stiffness * metric_.diagonal()[j];
      return GroupMember{Shrink(curvature * u_[j] - slopes_[j], penalty.kink),
                         curvature + penalty.curvature, penalties_.factors()[j], penalty.bounds};
    };
    while (true) {
      const double ridge = RidgeOfGroup(group, member_of);
      double diagonal = 0;
      for (const Eigen::Index j : group.coordinates) {
        move_[j] = member_of(j).At(ridge) - u_[j];
        diagonal += metric_.diagonal()[j] * move_[j] * move_[j];
        if (move_[j] != 0) product_.Add(j, move_[j]);
      }
      double curvature = 0;
      for (const Eigen::Index j : group.coordinates)
        curvature += move_[j] * (gradient_[j] + product_[j] - slopes_[j]);
      if (!(curvature > kMargin * stiffness * diagonal) || stiffness >= size) {
        double rise = curvature / 2 + group.Change(penalties_.factors(), u_, move_);
        for (const Eigen::Index j : group.coordinates) {
          const double next = member_of(j).At(ridge);
          rise += move_[j] * (slopes_[j] + penalties_[j].curvature * (u_[j] + next) / 2) +
                  penalties_[j].kink * (std::abs(next) - std::abs(u_[j]));
          u_[j] = next;
        }
        return -rise;
      }
      for (const Eigen::Index j : group.coordinates) product_.Add(j, -move_[j]);
      stiffness = std::min(kMargin * curvature / diagonal, size);
    }
  }

  // The stretch around a coordinate on which its penalty is smooth.
  Interval PieceOf(Eigen::Index j) const {
    const WeightPenalty& penalty = penalties_[j];
    if (penalty.kink == 0) return penalty.bounds;
    return penalty.bounds.Within(u_[j] > 0 ? Interval{.low = 0} : Interval{.high = 0});
  }

  void FindFree() {
    free_.clear();
    ridges_ = penalties_.Ridges(u_);
    std::ranges::copy_if(all_, std::back_inserter(free_), [&](Eigen::Index j) {
      const Interval piece = PieceOf(j);
      return piece.low < u_[j] && u_[j] < piece.high && (!InAGroup(j) || ridges_[j] > 0);
    });
  }

  Vector OfFree(const auto& function) const {
    Vector values(free_.size());
    std::ranges::transform(free_, values.begin(), function);
    return values;
  }

  // (B + ridge) move on the free coordinates. `product` gets B move, and move_ the whole move.
  Vector Multiply(const Vector& move, const Vector& ridge, SecantMetric::Product& product) {
    move_.setZero();
    move_(free_) = move;
    product = SecantMetric::Product(metric_);
    product.Add(move_);
    work_ += metric_.ProductWork(static_cast<double>(free_.size()));
    return OfFree([&](Eigen::Index j) { return product[j]; }) + ridge.cwiseProduct(move);
  }

  // Conjugate gradients, for which the Inverse leaves only the few terms of the secants and the
  // groups.
  Vector NewtonDirection(Vector residual, const Vector& ridge) {
    constexpr int kMostRounds = 12;
    SecantMetric::Inverse inverse(metric_, free_, ridge);
    work_ += metric_.InverseWork(static_cast<double>(free_.size()));
    SecantMetric::Product product(metric_);
    Vector direction = Vector::Zero(residual.size());
    Vector search;
    Vector solved;
    inverse.Apply(residual, search);
    double energy = residual.dot(search);
    const double enough = kNegligibleFall * energy;
    for (int round = 0; round < kMostRounds && energy > enough; ++round) {
      Vector image = Multiply(search, ridge, product);
      if (!penalties_.groups().empty()) {
        Vector radial = Vector::Zero(u_.size());
        penalties_.SubtractRadialTerms(u_, ridges_, move_, radial);
        image += radial(free_);
      }
      const double length = energy / search.dot(image);
      if (!(length > 0 && std::isfinite(length))) break;
      direction += length * search;
      residual -= length * image;
      inverse.Apply(residual, solved);
      const double last_energy = std::exchange(energy, residual.dot(solved));
      search = solved + (energy / last_energy) * search;
    }
    return direction;
  }

  // A projected search, in which a coordinate stops where its piece ends (More and Toraldo, "On the
  // solution of large quadratic programming problems with bound constraints").
  void NewtonStep() {
    constexpr int kMostTrials = 12;
    constexpr double kShortening = 3;
    FindFree();
    const Vector ridge = OfFree([&](Eigen::Index j) { return penalties_[j].curvature; });
    const Vector slopes =
        OfFree([&](Eigen::Index j) { return Slope(j) + std::copysign(penalties_[j].kink, u_[j]); });
    Vector direction =
        NewtonDirection(-slopes - ridges_(free_).cwiseProduct(u_(free_)), ridge + ridges_(free_));
    Vector next(free_.size());
    SecantMetric::Product product(metric_);
    for (int trial = 0; trial < kMostTrials; ++trial, direction /= kShortening) {
      for (Eigen::Index i = 0; i < next.size(); ++i)
        next[i] = PieceOf(free_[i]).Nearest(u_[free_[i]] + direction[i]);
      const Vector move = next - u_(free_);
      double fall = -move.dot(slopes + Multiply(move, ridge, product) / 2);
      fall -= penalties_.Change(u_, move_);
      if (!(fall > 0)) continue;
      u_(free_) = next;
      product_ += product;
      fallen_ += fall;
      return;
    }
  }

  const SecantMetric& metric_;
  const CoordinatePenalties penalties_;
  const Vector& gradient_;
  Vector u_;
  SecantMetric::Product product_;  // With u - point.
  std::vector<Eigen::Index> all_;
  std::vector<Eigen::Index> free_;  // Those inside their pieces.
  Vector ridges_;                   // Of the groups, when those were found.
  std::vector<double> stiffness_;   // By group.
  Vector slopes_;
  Vector move_;
  double fallen_ = 0;
  double work_ = 0;
};

}  // namespace

Vector MinimiseByCoordinates(const SecantMetric& metric, const Regulariser& regulariser,
                             const Vector& point, const Vector& gradient, double most_work) {
  return CoordinateDescent(metric, regulariser, point, gradient).Solve(most_work);
}

}  // namespace unisum
