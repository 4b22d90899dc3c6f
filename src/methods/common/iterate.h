#pragma once

#include <memory>

#include "methods/common/average.h"
#include "methods/common/diameter.h"
#include "methods/method.h"
#include "methods/state.h"

namespace unisum {

// The part of a variance-reduced estimate that no batch decides. It starts at 0.
enum class ControlVariate : std::uint8_t {
  kNone,
  kFixed,    // Until the next SetVariate.
  kRunning,  // After each step it takes in the batch's sum over the number of rows.
};

struct IterateOptions {
  bool averages = false;
  ControlVariate variate = ControlVariate::kNone;
  bool projects = false;  // The penalties join the gradient, and only the constraint stays in P.
  // For a method that measures gradients and distances. Its ball, if any, joins the constraint.
  const Diameter* diameter = nullptr;

  bool has_ball() const { return diameter != nullptr && diameter->has_ball(); }
};

// The point of a stochastic proximal method, which moves by
//
//     x = P(x, the batch's mean of a summand + variate, 1 / step).
class Iterate {
 public:
  virtual ~Iterate() = default;

  // The start may have a weight in the average.
  virtual void Start(const Vector& point, double average_weight) = 0;
  virtual void SetVariate(const Vector& variate) = 0;

  // A step is Draw, then Advance. Between them, a method with a diameter can measure the batch's
  // mean.
  virtual void Draw(Oracle::SummandId summand) = 0;
  virtual double SquaredGradient() = 0;
  virtual void Advance(double step, double average_weight) = 0;
  virtual double Distance() = 0;  // From the start, for a method with a diameter.

  // Both are valid until the next call.
  virtual const Vector& Point() = 0;
  virtual const Vector& Result() = 0;  // The weighted mean if there is one, else the point.

  virtual void Serialize(State& state) = 0;
};

// Where batches are sparse and the regulariser allows it, a step touches only the batch's keys.
std::unique_ptr<Iterate> MakeIterate(const Context& context, const IterateOptions& options);

// Keeps the point of a method that works out each step on the batch's own keys. Meanwhile the other
// weights follow the penalties alone.
class SparseIterate {
 public:
  virtual ~SparseIterate() = default;

  virtual void Start(const Vector& point, double average_weight) = 0;
  // The point, up to date at these keys and the free ones. It is always the same vector.
  virtual const Vector& Refresh(Keys keys) = 0;
  // Ends a step of this length: those coordinates take their values from `next`.
  virtual void Place(Keys keys, const Vector& next, double step, double average_weight) = 0;
  virtual const Vector& Result() = 0;
  virtual void Serialize(State& state) = 0;

  // A ball ties the other weights to the step, but only ever scales them all alike. So they are one
  // more coordinate of it. These give the length of all weights, and scale the others before Place.
  virtual bool has_rest() const { return false; }
  virtual double SquaredLength() { return 0; }
  virtual void ScaleRest(double /*factor*/) {}
};

}  // namespace unisum
