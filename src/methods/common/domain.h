#pragma once

#include "methods/common/diameter.h"
#include "methods/registers/registers.h"

namespace unisum {

// The region that a universal method works in: the constraint set, and the diameter's ball around
// the start if it has one.
class Domain {
 public:
  Domain(Registers& registers, const Diameter& diameter)
      : registers_(registers),
        diameter_(diameter),
        start_(registers.Add(Registers::Role::kStart)) {}

  // next = P(point, slope, curvature) within the region; `next` is in neither argument. The
  // intercept is outside the region, so its move is cut to D.
  void Prox(const Register& next, const Combination& point, const Combination& slope,
            double curvature);

  // From the start.
  double Distance(const Combination& point) { return registers_.Norm(point - start_); }

  // Diameter::Review, for a result at which the last gradient was drawn.
  double Review(Diameter& diameter, const Register& result, std::int64_t steps);

 private:
  void PullIntoBall(const Register& next, const Combination& point, const Combination& slope,
                    double curvature);

  Registers& registers_;
  const Diameter& diameter_;
  Register start_;
};

}  // namespace unisum
