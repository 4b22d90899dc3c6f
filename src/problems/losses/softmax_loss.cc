#include "problems/losses/softmax_loss.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "problems/losses/scalar_losses.h"

namespace unisum {

double SoftmaxLoss::Evaluate(double target, const double* scores, double* slopes) const {
  const int classes = outputs();
  const int truth = static_cast<int>(target);
  const int best = static_cast<int>(std::max_element(scores, scores + classes) - scores);
  const double top = scores[best];
  const double shortfall = top - scores[truth];
  for (int k = 0; k < classes; ++k) slopes[k] = std::exp(scores[k] - top);
  const double rest = SumOfOthers(slopes, classes, best);
  const double normaliser = 1 / (1 + rest);
  for (int k = 0; k < classes; ++k) slopes[k] *= normaliser;
  slopes[truth] = -SumOfOthers(slopes, classes, truth);
  return shortfall + std::log1p(rest);
}

void SoftmaxLoss::Curvature(double target, const double* scores, double* curvature) const {
  Evaluate(target, scores, curvature);
  double& truth = curvature[static_cast<int>(target)];
  truth = std::max(1 + truth, 0.0);
}

// The negative entropy of p.
double SoftmaxLoss::Conjugate(double target, const double* slopes) const {
  const int truth = static_cast<int>(target);
  double sum = slopes[truth] > -1 ? (1 + slopes[truth]) * std::log1p(slopes[truth]) : 0;
  for (int k = 0; k < outputs(); ++k) sum += k == truth ? 0 : XLogX(slopes[k]);
  return sum;
}

// The maximiser has log p[k] + q p[k] = c[k] - shift with c = z + q p_old, and sums to 1. Newton's
// method on log p and the shift together costs one exponential for each class and round.
void SoftmaxLoss::DualStep(double target, const double* scores, double stiffness,
                           double* slopes) const {
  const int classes = outputs();
  const int truth = static_cast<int>(target);
  thread_local std::vector<double> scratch;
  scratch.resize(2 * static_cast<std::size_t>(classes));
  double* const c = scratch.data();
  double* const log_p = c + classes;
  double* const p = slopes;

  // Start from the old probabilities; a class that had next to none follows its score.
  p[truth] += 1;
  const int best = static_cast<int>(std::max_element(p, p + classes) - p);
  const double old_shift = scores[best] - std::log(p[best]);
  const double negligible = 0.1 / (1 + stiffness);
  for (int k = 0; k < classes; ++k) {
    c[k] = scores[k] + stiffness * p[k] - old_shift;
    log_p[k] = p[k] > negligible ? std::log(p[k]) : std::min(c[k], std::log(negligible));
  }

  for (int round = 0; round < 100; ++round) {
    double excess = -1;
    double response = 0;
    for (int k = 0; k < classes; ++k) {
      p[k] = std::exp(log_p[k]);
      const double give = p[k] / (1 + stiffness * p[k]);
      excess += p[k] + give * (c[k] - log_p[k] - stiffness * p[k]);
      response += give;
    }
    const double shift = excess / response;
    double moved = 0;
    for (int k = 0; k < classes; ++k) {
      const double step = (c[k] - shift - log_p[k] - stiffness * p[k]) / (1 + stiffness * p[k]);
      // A long step upwards is taken in p, not log p, once p is large enough to matter.
      const double free_rise = std::max(std::log(negligible) - log_p[k], 0.0);
      const bool damped = step > free_rise + 0.1;
      log_p[k] += damped ? free_rise + std::log1p(step - free_rise) : step;
      moved = std::max(moved, step > 1 ? 1 : p[k] * step * step);
      p[k] *= std::max(1 + step, 0.0);
      if (std::abs(step) > 1e-3) p[k] = std::exp(log_p[k]);
    }
    if (moved < 1e-10 * negligible) break;
  }

  const double normaliser = 1 / (p[truth] + SumOfOthers(p, classes, truth));
  for (int k = 0; k < classes; ++k) p[k] *= normaliser;
  slopes[truth] = -SumOfOthers(p, classes, truth);
}

}  // namespace unisum
