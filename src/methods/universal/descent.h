#pragma once

#include "methods/common/domain.h"

namespace unisum {

// The step of the universal stochastic gradient method, on any estimate g of the gradient, and a
// mean of its points. The curvature estimate H replaces a step size:
//
//     x+ = P(x, g, H);  g+ = g(x+);  H = balance(H, <g+ - g, x+ - x>, |x+ - x|)
class UniversalDescent {
 public:
  // g is a summand's mean over the next batch, plus a control variate.
  struct Estimate {
    Oracle::SummandId summand = Oracle::kGradient;
    Combination variate = Combination::Zero();
  };

  // All its fields but the mean's are saved with this prefix.
  UniversalDescent(const Context& context, Diameter::Estimate rule, std::string prefix);

  Registers& registers() { return *registers_; }
  const Diameter& diameter() const { return diameter_; }
  const Register& point() const { return point_; }
  RunningMean& average() { return average_; }

  void Start(const Vector& point);
  // Draws g afresh: at the start, and when the estimate has changed.
  void Redraw(const Estimate& estimate);
  // Step k = 1, 2, ..., whose point has this weight in the mean.
  void Step(const Estimate& estimate, std::int64_t k, double weight);
  // Lets an estimated D grow to so many times a point's distance from the start.
  void Reach(const Register& point, double stretch = 1);

  // The mean, or on a ball whose D is estimated, the mean with its points' mean length.
  const Vector& Mean();

  // As Registers::Serialize.
  bool Serialize(State& state);

 private:
  bool keeps_length() const;
  void AddVariate(const Estimate& estimate);

  const Context& context_;
  std::string prefix_;
  std::unique_ptr<Registers> registers_;
  Diameter diameter_;
  Domain domain_;
  Register point_;
  Register before_;
  RunningMean average_;
  double curvature_ = 0;
  double mean_length_ = 0;  // Of the weights.
};

}  // namespace unisum
