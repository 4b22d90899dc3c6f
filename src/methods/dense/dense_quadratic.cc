#include "methods/dense/dense_quadratic.h"

#include "support/midway.h"

namespace unisum {
namespace {

// Finds the multiplier of a coupling condition. Columns of very different sizes make the condition
// jump from one double to the next, so the answer is a mix of the solutions on either side.
class MultiplierSearch {
 public:
  MultiplierSearch(const DenseQuadratic& quadratic, const WeightPenalty& penalty,
                   const Coupling& coupling)
      : quadratic_(quadratic), penalty_(penalty), coupling_(coupling) {
    penalty_.bounds = coupling.box;
  }

  DenseQuadratic::Solution Solve() const {
    constexpr double kVast = 1e100;
    Trial over = Try(0);
    if (over.excess == 0 || (over.excess < 0 && !is_equation())) return over.solution;
    Trial under = Try(over.excess > 0 ? kVast : -kVast);
    if (over.excess < 0) std::swap(over, under);

    // Secant steps end the search on a straight piece, and bisection bounds it elsewhere.
    const double close = 2 * kUlp * coupling_.limit;
    for (bool secant = false; over.excess > close && under.excess < -close; secant = !secant) {
      const double low = over.multiplier;
      const double high = under.multiplier;
      double next = std::lerp(low, high, Share(over, under));
      if (!secant || high - low > std::min(std::abs(low), std::abs(high)) ||
          !(low < next && next < high))
        next = Midway({low, high});
      if (next == low || next == high) break;
      Trial trial = Try(next);
      (trial.excess > 0 ? over : under) = std::move(trial);
    }
    if (over.excess <= close) return over.solution;
    if (under.excess >= -close) return under.solution;
    // Each share is found by itself, as 1 less the other would lose a small one.
    const double of_under = Share(over, under);
    const double of_over = Share(under, over);
    const auto mix = [&](const Vector& first, const Vector& second) -> Vector {
      return (first.array() == second.array()).select(first, of_over * first + of_under * second);
    };
    return {mix(over.solution.move, under.solution.move),
            mix(over.solution.gradient, under.solution.gradient)};
  }

 private:
  struct Trial {
    double multiplier;
    double excess;
    DenseQuadratic::Solution solution;
  };

  // How far along from one to the other a straight line has no excess.
  static double Share(const Trial& from, const Trial& to) {
    return from.excess / (from.excess - to.excess);
  }
  bool is_equation() const { return coupling_.multiplier == &WeightPenalty::slope; }

  Trial Try(double multiplier) const {
    WeightPenalty penalty = penalty_;
    penalty.*coupling_.multiplier += multiplier;
    Trial trial{multiplier, 0,
                MinimiseByActiveSet(quadratic_, std::vector(quadratic_.penalised, penalty))};
    const Vector u = (quadratic_.point + trial.solution.move).head(quadratic_.penalised);
    const double size = is_equation()                                  ? u.sum()
                        : coupling_.multiplier == &WeightPenalty::kink ? u.lpNorm<1>()
                                                                       : u.squaredNorm() / 2;
    trial.excess = size - coupling_.limit;
    return trial;
  }

  const DenseQuadratic& quadratic_;
  WeightPenalty penalty_;
  Coupling coupling_;
};

}  // namespace

DenseQuadratic::Solution DenseQuadratic::Minimise(const Regulariser& regulariser) const {
  const std::optional<Coupling> coupling = regulariser.constraint().coupling();
  if (coupling && penalised > 0)
    return MultiplierSearch(*this, regulariser.weight_penalty(), *coupling).Solve();
  return MinimiseByRidges(*this, regulariser);
}

}  // namespace unisum
