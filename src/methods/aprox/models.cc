#include "methods/aprox/models.h"

#include <cmath>

#include "support/find_root.h"

namespace unisum {

void ModelSteps::Start() { first_.slope = second_.slope = blend_.slope = next_ = batch_.Zero(); }

const Vector& ModelSteps::Take(Model model, double step) {
  step_ = step;
  first_.value = batch_.loss();
  batch_.Fit(first_.slope) = batch_.gradient();
  (this->*model)();
  return next_;
}

void ModelSteps::Linear() { Descend(first_, next_); }

void ModelSteps::Truncated() {
  Linear();
  if (At(first_, next_) >= 0) return;
  std::swap(first_, second_);
  first_.value = 0;
  batch_.Fit(first_.slope).setZero();
  Descend(first_, next_);
  MaximumOfCuts();
}

void ModelSteps::Bundle() {
  Linear();
  TakeTangent(next_, second_);
  MaximumOfCuts();
}

// A single score's loss with a kink is the larger of two lines, both of which the bundle finds.
void ModelSteps::Proximal() {
  const ProblemTraits& traits = context_.oracle.traits();
  if (probe_.slope.size() == 0) probe_.slope = best_ = scout_ = between_ = batch_.Zero();
  if (batch_.rows() > 1 || !traits.rank_one) return SolveForBatch();
  traits.smooth ? SolveForOneSlope() : Bundle();
}

double ModelSteps::At(const Cut& cut, const Vector& point) const {
  return cut.value + context_.space.Dot(batch_.Fit(cut.slope), batch_.Fit(point) - batch_.point());
}

// Returns the loss.
double ModelSteps::TakeTangent(const Vector& point, Cut& cut) {
  const double loss = batch_.Evaluate(point, cut.slope);
  cut.value = 0;
  cut.value = loss - At(cut, point);
  return loss;
}

void ModelSteps::Descend(const Cut& cut, Vector& next) {
  geometry_.Step(batch_, batch_.Fit(cut.slope), step_, batch_.Fit(next));
}

// Steps along a mean of the two cuts, with this share of the second.
void ModelSteps::Blend(double share) {
  blend_.value = std::lerp(first_.value, second_.value, share);
  batch_.Fit(blend_.slope) =
      (1 - share) * batch_.Fit(first_.slope) + share * batch_.Fit(second_.slope);
  Descend(blend_, next_);
}

// From the first cut's step, raises the share until `excess`, which rises with it, reaches 0.
void ModelSteps::FindBlend(FunctionRef<double()> excess, double tolerance) {
  const double at_first = excess();
  if (at_first >= 0) return;
  double tried = 0;
  const auto at = [&](double share) {
    Blend(tried = share);
    return excess();
  };
  const double share = FindRoot(at, at_first, 1, -tolerance * at_first, 1);
  if (share != tried) Blend(share);
}

// By duality, the step for the larger of two cuts is that for the mean at whose end they are equal.
void ModelSteps::MaximumOfCuts() {
  FindBlend([&] { return At(first_, next_) - At(second_, next_); }, 1e-12);
}

// The step ends where its slope is the loss's own. A steeper slope leads to a gentler one, so the
// answer lies between the slopes at x and at the linear step's end.
void ModelSteps::SolveForOneSlope() {
  Linear();
  // An exponential loss overflows at the end of a long step, where a nearer tangent is steep
  // enough.
  batch_.Fit(scout_) = batch_.Fit(next_);
  for (int halvings = 0; halvings < 60; ++halvings) {
    if (TakeTangent(scout_, second_) < 1e50 * (1 + batch_.loss())) break;
    batch_.Fit(scout_) = (batch_.Fit(scout_) + batch_.point()) / 2;
  }
  batch_.Fit(blend_.slope) = batch_.Fit(first_.slope);
  const auto excess = [&] {
    batch_.Evaluate(next_, probe_.slope);
    const double value = context_.space.Dot(batch_.Fit(blend_.slope) - batch_.Fit(probe_.slope),
                                            batch_.Fit(second_.slope) - batch_.Fit(first_.slope));
    return std::isfinite(value) ? value : -kInfinity;
  };
  FindBlend(excess, 0);
}

// psi(u) + D(u, x) / step
double ModelSteps::ProximalCost(const Vector& point) {
  return context_.regulariser.Value(batch_.Fit(point)) +
         geometry_.Divergence(batch_, batch_.Fit(point)) / step_;
}

// Nesterov's accelerated dual averaging, which needs nothing of the geometry but its step. A mean
// of tangents bounds the minimum from below, at the scout; the best point bounds it from above.
// With the right share of each new tangent, their gap shrinks by that share.
void ModelSteps::SolveForBatch() {
  const int most_rounds = context_.oracle.traits().smooth ? 200 : 30;
  batch_.Fit(best_) = batch_.point();
  double upper = batch_.loss() + ProximalCost(best_);
  Descend(first_, scout_);
  double lower = At(first_, scout_) + ProximalCost(scout_);
  const double enough = 1e-13 * std::abs(upper);
  double odds = 1;
  for (int round = 0; round < most_rounds && upper - lower > enough; ++round) {
    const double share = odds / (1 + odds);
    const double gap = upper - lower;
    batch_.Fit(between_) = (1 - share) * batch_.Fit(best_) + share * batch_.Fit(scout_);
    TakeTangent(between_, second_);
    Blend(share);
    if (const double bound = At(blend_, next_) + ProximalCost(next_); bound > lower) {
      lower = bound;
      std::swap(first_, blend_);
      scout_.swap(next_);
    }
    batch_.Fit(between_) = (1 - share) * batch_.Fit(best_) + share * batch_.Fit(scout_);
    if (const double cost = batch_.Evaluate(between_, probe_.slope) + ProximalCost(between_);
        cost < upper) {
      upper = cost;
      best_.swap(between_);
    }
    odds *= upper - lower <= (1 - share) * gap ? 2 : 0.5;
  }
  // The scout has the exact zeros of a penalty or a constraint.
  Descend(first_, next_);
  if (!(batch_.Evaluate(next_, probe_.slope) + ProximalCost(next_) <= upper + enough))
    next_.swap(best_);
}

}  // namespace unisum
