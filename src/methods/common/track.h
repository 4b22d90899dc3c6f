#pragma once

#include "methods/state.h"

namespace unisum {

// Keeps the point of a method that works out each step on the batch's own keys. Meanwhile the other
// weights follow the penalties alone.
class Track {
 public:
  virtual ~Track() = default;

  virtual void Start(const Vector& point, double average_weight) = 0;
  // The point, up to date at these keys and the free ones. It is always the same vector.
  virtual const Vector& Refresh(Keys keys) = 0;
  // Ends a step of this length: those coordinates take their values from `next`.
  virtual void Place(Keys keys, const Vector& next, double step, double average_weight) = 0;
  virtual const Vector& Result() = 0;
  virtual void Serialize(State& state) = 0;
};

}  // namespace unisum
