#pragma once

#include <memory>

#include "methods/adam/adam_steps.h"

namespace unisum {

// Adam's point and its minibatch steps, on whichever ranks the exchange has them taken. A method
// adds the lengths of the steps and the mean of the points. As with a method, every rank constructs
// it and the servers use it.
class AdamIterate {
 public:
  using Schedule = FunctionRef<double(std::int64_t k)>;  // The length of step k = 1, 2, ...

  AdamIterate(const Context& context, const Space& space, AdamSteps::Basis basis)
      : context_(context), adam_(context, space, basis) {}
  virtual ~AdamIterate() = default;

  virtual void Start(const Vector& point) = 0;
  // Takes one step, or all up to the next merge.
  virtual void Advance(Schedule schedule) = 0;
  virtual void Serialize(State& state) = 0;

  virtual std::optional<ProgressEstimate> progress_estimate() const { return std::nullopt; }
  virtual const char* exchange() const { return "sync"; }
  const Vector& point() const { return point_; }
  std::int64_t steps() const { return steps_; }

 protected:
  const Context& context_;
  AdamSteps adam_;
  Vector point_;
  Vector gradient_;
  std::int64_t steps_ = 0;
};

// As the options say. With --exchange auto a checkpoint decides, or else `prefers_local`.
std::unique_ptr<AdamIterate> MakeAdamIterate(const Context& context, AdamSteps::Basis basis,
                                             bool prefers_local = false);

}  // namespace unisum
