#pragma once

#include <cstdint>
#include <span>

namespace unisum {

// Adam's step, with its corrections for bias taken into `step` and `floor`:
//
//     g += l2 x;  m += mean_share (g - m);  v += square_share (g^2 - v)
//     x -= step u^2 m / (u sqrt(v) + floor)
//
// That is the plain step on x / u, where u is the unit of the coordinate.
struct AdamRule {
  double mean_share;
  double square_share;
  double step;
  double floor;
  double l2;
};

// One pass over `size` coordinates. Null `units` are all 1.
void AdamUpdate(const AdamRule& rule, std::int64_t size, const double* gradient,
                const double* units, double* mean, double* mean_square, double* point);

// A step, after which average += share (x - average).
struct AveragedAdamRule {
  AdamRule rule;
  double share;
};

// Several steps in which g is the penalty's alone. The average may be null.
void AdamCoast(std::span<const AveragedAdamRule> steps, std::int64_t size, const double* units,
               double* mean, double* mean_square, double* point, double* average);

}  // namespace unisum
