#pragma once

#include "kernels/adam_update.h"
#include "methods/adam/standard_units.h"
#include "methods/method.h"
#include "support/fetch.h"

namespace unisum {

// Kingma and Ba, "Adam: a method for stochastic optimization", with their constants. The l2 penalty
// joins the gradient; l1 and the constraint take a proximal step in Adam's own metric.
class AdamSteps {
 public:
  // The coordinates that the steps are Adam's on: the problem's, or a network's StandardUnits.
  enum class Basis : std::uint8_t { kGiven, kStandard };

  // The steps are on the regulariser's space, which begins with the problem's weight `first_owned`.
  AdamSteps(Problem& problem, const Regulariser& regulariser, Basis basis,
            std::int64_t first_owned = 0);

  void Start();

  // A gradient must be centred before a step takes it.
  void CentreGradient(Vector& gradient);
  // Step k = 1, 2, ... It spoils the gradient.
  void Take(std::int64_t k, double step, Vector& gradient, Vector& point);

  // Under a smooth penalty a step can be taken range by range, with the biases shifted.
  AdamRule Rule(std::int64_t k, double step) const;
  void Update(AdamRule rule, Range range, const Vector& gradient, Vector& point);
  // Steps on weights that have no gradient. The average may be empty.
  void Coast(std::span<const AveragedAdamRule> steps, Range range, Vector& point, Vector& average);
  [[gnu::always_inline]] void FetchState(Range range) const {
    Fetch(Span(mean_), range);
    Fetch(Span(mean_square_), range);
    Fetch(Span(units_), range);
  }

  // These let an exchange round numbers in the basis, where all are of a moderate size.
  void ShiftBiases(double sign, Vector& point);
  const Vector& units() const { return units_; }  // Empty if they are all 1.

  const Regulariser& regulariser() const { return regulariser_; }
  // Calls visit(its name in a checkpoint, the vector).
  void ForEachMoment(const auto& visit) {
    visit(prefix() + "mean", mean_);
    visit(prefix() + "mean_square", mean_square_);
  }
  bool Recognises(State& state) const { return state.Has(prefix() + "mean"); }

 private:
  static constexpr double kFloor = 1e-8;

  std::string prefix() const { return standard_ ? "adam." : ""; }
  void TakeProximal(std::int64_t k, double step, Vector& gradient, Vector& point);
  void TakeInOnePass(const AdamRule& rule, const Vector& gradient, Vector& point);
  const double* UnitsFrom(std::int64_t j) const { return units_.size() > 0 ? &units_[j] : nullptr; }

  Regulariser regulariser_;
  Regulariser rest_;
  bool one_pass_;
  std::optional<StandardUnits> standard_;
  double floor_ = kFloor;
  Vector units_;
  Vector mean_;
  Vector mean_square_;
  Vector curvatures_;
};

}  // namespace unisum
