#include "problems/losses/softmax_loss.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "kernels/elementary.h"
#include "support/vector.h"

namespace unisum {

double SoftmaxLoss::Evaluate(double target, const double* scores, double* slopes) const {
  double loss = 0;
  EvaluateBlock({&target, 1}, scores, &loss, slopes);
  return loss;
}

void SoftmaxLoss::Curvature(double target, const double* scores, double* curvature) const {
  CurvatureBlock({&target, 1}, scores, curvature);
}

double SoftmaxLoss::Conjugate(double target, const double* slopes) const {
  double conjugate = 0;
  ConjugateBlock({&target, 1}, slopes, &conjugate);
  return conjugate;
}

// With the scores less their largest, the loss is log(1 + the other exponentials) - z[target].
void SoftmaxLoss::EvaluateBlock(Targets targets, const double* scores, double* losses,
                                double* slopes) const {
  const int classes = outputs();
  RowNumbers rests{};
  for (std::size_t i = 0; i < targets.size(); ++i) {
    const double* const z = scores + i * classes;
    double top = z[0];
    for (int k = 1; k < classes; ++k) top = z[k] > top ? z[k] : top;
    losses[i] = top - z[static_cast<int>(targets[i])];
    for (int k = 0; k < classes; ++k) slopes[i * classes + k] = z[k] - top;
  }
  Exp(slopes, targets.size() * classes, slopes);
  RowNumbers owns;
  for (std::size_t i = 0; i < targets.size(); ++i)
    owns[i] = std::exchange(slopes[i * classes + static_cast<int>(targets[i])], 0.0);
  for (std::size_t i = 0; i < targets.size(); ++i) {
    double* const p = slopes + i * classes;
    const double others = std::reduce(p, p + classes);
    // If another class leads, the loss is over log 2 and loses nothing to the subtraction.
    rests[i] = others + (owns[i] - 1);
    const double normaliser = 1 / (others + owns[i]);
    for (int k = 0; k < classes; ++k) p[k] *= normaliser;
    p[static_cast<int>(targets[i])] = -others * normaliser;
  }
  Log1p(rests.data(), targets.size(), rests.data());
  for (std::size_t i = 0; i < targets.size(); ++i) losses[i] += rests[i];
}

void SoftmaxLoss::CurvatureBlock(Targets targets, const double* scores, double* curvatures) const {
  RowNumbers losses;
  EvaluateBlock(targets, scores, losses.data(), curvatures);
  for (std::size_t i = 0; i < targets.size(); ++i) {
    double& truth = curvatures[i * outputs() + static_cast<int>(targets[i])];
    truth = std::max(1 + truth, 0.0);
  }
}

// The negative entropy of p. The target's slope is negative, so XLogX passes over it.
void SoftmaxLoss::ConjugateBlock(Targets targets, const double* slopes, double* conjugates) const {
  const int classes = outputs();
  thread_local std::vector<double> terms;
  terms.resize(targets.size() * classes);
  XLogX(slopes, terms.size(), terms.data());
  const auto truth = [&](std::size_t i) {
    return slopes[i * classes + static_cast<int>(targets[i])];
  };
  for (std::size_t i = 0; i < targets.size(); ++i) conjugates[i] = truth(i) > -1 ? truth(i) : 0;
  Log1p(conjugates, targets.size(), conjugates);
  for (std::size_t i = 0; i < targets.size(); ++i)
    conjugates[i] =
        (1 + truth(i)) * conjugates[i] + Vector::Map(&terms[i * classes], classes).sum();
}

// The maximiser has log p[k] + q p[k] = c[k] - shift with c = z + q p_old, and sums to 1. Newton's
// method on log p and the shift together costs one exponential for each class and round.
void SoftmaxLoss::DualStep(double target, const double* scores, double stiffness,
                           double* slopes) const {
  const int classes = outputs();
  const int truth = static_cast<int>(target);
  thread_local std::vector<double> scratch;
  scratch.resize(4 * static_cast<std::size_t>(classes));
  double* const c = scratch.data();
  double* const log_p = c + classes;
  double* const ease = log_p + classes;
  double* const steps = ease + classes;  // Before the shift.
  double* const p = slopes;

  // Start from the old probabilities; a class that had next to none follows its score.
  p[truth] += 1;
  const int best = static_cast<int>(std::max_element(p, p + classes) - p);
  const double old_shift = scores[best] - std::log(p[best]);
  const double negligible = 0.1 / (1 + stiffness);
  const double log_negligible = std::log(negligible);
  for (int k = 0; k < classes; ++k) {
    c[k] = scores[k] + stiffness * p[k] - old_shift;
    log_p[k] = p[k] > negligible ? std::log(p[k]) : std::min(c[k], log_negligible);
  }

  Exp(log_p, classes, p);
  for (int round = 0; round < 100; ++round) {
    for (int k = 0; k < classes; ++k) {
      ease[k] = 1 / (1 + stiffness * p[k]);
      steps[k] = (c[k] - log_p[k] - stiffness * p[k]) * ease[k];
    }
    double excess = -1;
    double response = 0;
    for (int k = 0; k < classes; ++k) {
      excess += p[k] + p[k] * steps[k];
      response += p[k] * ease[k];
    }
    const double shift = excess / response;
    double moved = 0;
    for (int k = 0; k < classes; ++k) {
      const double step = steps[k] - shift * ease[k];
      // A long step upwards is taken in p, not log p, once p is large enough to matter.
      const double free_rise = std::max(log_negligible - log_p[k], 0.0);
      const bool damped = step > free_rise + 0.1;
      log_p[k] += damped ? free_rise + std::log1p(step - free_rise) : step;
      moved = std::max(moved, step > 1 ? 1 : p[k] * step * step);
    }
    Exp(log_p, classes, p);
    if (moved < 1e-10 * negligible) break;
  }

  const double normaliser = 1 / (p[truth] + SumOfOthers(p, classes, truth));
  for (int k = 0; k < classes; ++k) p[k] *= normaliser;
  slopes[truth] = -SumOfOthers(p, classes, truth);
}

}  // namespace unisum
