#pragma once

#include <memory>

#include "methods/average.h"
#include "methods/method.h"

namespace unisum {

// The point of a stochastic proximal method, which moves by
//
//     x = P(x, the batch's mean of a summand + drift, 1 / step).
//
// The drift is the part of a variance-reduced estimate that no batch changes; it starts at 0.
class Iterate {
 public:
  struct Move {
    Oracle::SummandId summand = Oracle::kGradient;
    double step = 0;
    double average_weight = 0;
  };

  virtual ~Iterate() = default;

  virtual void Start(const Vector& point) = 0;
  virtual void SetDrift(const Vector& drift) = 0;
  virtual void Step(const Move& move) = 0;

  // Both are valid until the next call.
  virtual const Vector& Point() = 0;
  virtual const Vector& Result() = 0;  // The weighted mean if there is one, else the point.

  virtual void Serialize(State& state) = 0;
};

// Where batches are sparse and the regulariser allows it, a step touches only the batch's keys.
std::unique_ptr<Iterate> MakeIterate(const Context& context, bool averages, bool drifts);

}  // namespace unisum
