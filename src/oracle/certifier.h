#pragma once

#include <optional>

#include "oracle/mean_loss.h"
#include "problems/penalties/regulariser.h"

namespace unisum {

// What a pass over all rows proves about a point.
struct Certificate {
  double objective = 0;
  std::optional<double> lower_bound;  // On F*.
  double rounding = 0;                // How far the true F may lie above `objective`.
  double lasting_rounding = 0;        // The part that scores in extended precision would keep.
  bool exact = false;                 // All that is left of F is due to rounding.
  // If the certifier never has a bound: the length of the gradient mapping, which is 0 at a
  // minimum.
  double stationarity = 0;
  bool separates = false;  // A log-odds model gives every row's class more than half.
};

// Judges points. Where f is convex and psi bounds every coordinate, its tangent at x proves
//
//     F* >= f(x) + min over u of <grad f(x), u - x> + psi(u).
class Certifier {
 public:
  Certifier(Coordinator& coordinator, Exchange& exchange, Problem& problem,
            const Regulariser& regulariser);
  virtual ~Certifier() = default;

  // Registers a linear model's table of slopes, rows x outputs, for Check. Called on every rank,
  // before the run.
  using DualId = int;
  static constexpr DualId kOwnSlopes = -1;
  DualId Offer(const Buffer& slopes);

  // Whether points are judged by lower bounds, and not by their stationarity.
  virtual bool proves() const;
  virtual Certificate Check(const Vector& point, DualId dual);
  Certificate Check(const Vector& point) { return Check(point, kOwnSlopes); }

  const Buffer& offer(DualId dual) const { return *offers_[dual]; }

  // F alone, at a fraction of the cost.
  double Objective(const Vector& point) const { return loss_(point) + regulariser_.Value(point); }

 protected:
  const Regulariser& regulariser() const { return regulariser_; }

 private:
  const ProblemTraits& traits_;
  const Regulariser& regulariser_;
  MeanLoss loss_;
  std::vector<const Buffer*> offers_;
  Vector gradient_;
  Vector scratch_;
};

}  // namespace unisum
