#pragma once

#include "methods/method.h"

namespace unisum {

// The diameter D of the region that a universal method works in: the constraint set's, or
// --diameter, which adds a ball of radius D / 2 around the start. With neither, D is estimated from
// the points so far. Those rules are heuristics, with no proof.
class Diameter {
 public:
  enum class Estimate : std::uint8_t {
    kFarthest,   // The farthest distance from the start; see Reach.
    kSnapshots,  // The same, of the points that the method vouches for.
    kSpread,     // How far the points now scatter; see Follow.
    kFenced,     // A ball that doubles when it is in the way; see Review. Momentum needs a fence.
  };

  Diameter(const Context& context, Estimate estimate);

  // `first_reach` works out the first D, if there is a need.
  void Start(FunctionRef<double()> first_reach);

  double value() const { return value_; }
  bool estimated() const { return estimated_; }
  bool has_ball() const { return has_ball_; }
  bool Follows(Estimate rule) const { return estimated_ && rule_ == rule; }
  // In a bounded region no step is longer than D. Where there is no bound, one sharp row could
  // throw the point so far that D would follow it.
  double longest_step() const {
    return Follows(Estimate::kSnapshots) || Follows(Estimate::kSpread) ? std::max(value_, farthest_)
                                                                       : kInfinity;
  }

  // These three change an estimated D, and return the factor that H then takes.

  // Of a point from the start.
  double Reach(double distance);
  // The same, with the distance of step k's point from the mean of those before.
  double Follow(double distance, double from_mean, std::int64_t k);
  // Now and then, doubles the ball if the result is in its outer third and F has been falling
  // outwards there, which noise alone does not bring about.
  double Review(double outward_slope, FunctionRef<double()> distance, std::int64_t steps);

  // H + max(0, beta - H r^2 / 2) / (D^2 + r^2 / 2)
  double Balance(double curvature, double beta, double distance) const;

  void Serialize(State& state);

 private:
  double Effective() const;

  bool constrained_;
  double of_set_;
  double value_;
  bool estimated_;
  bool has_ball_;
  Estimate rule_;
  double farthest_ = 0;
  double spread_ = 0;         // A running mean of the squared distance from the points' mean.
  double outward_slope_ = 0;  // Summed since the last review.
};

}  // namespace unisum
