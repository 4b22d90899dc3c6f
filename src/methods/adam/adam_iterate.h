#pragma once

#include <memory>

#include "methods/adam/adam_steps.h"

namespace unisum {

// What tells `adam` from the `auto` of a network.
class AdamSchedule {
 public:
  virtual ~AdamSchedule() = default;

  virtual AdamSteps::Basis basis() const = 0;
  virtual std::optional<double> DefaultStep(const Vector& /*point*/) { return std::nullopt; }
  virtual void Start(const Vector& /*point*/) {}
  virtual void Serialize(State& /*state*/) {}

  // Of step k = 1, 2, ...
  virtual double Length(std::int64_t k) const = 0;
  // Whether the result is a mean of the points, and the weight in it of the point after step k.
  virtual bool averages() const = 0;
  virtual double Weight(std::int64_t k) const = 0;
};

// Adam on minibatches. Its forms differ in which ranks take the steps, and in what they exchange.
class AdamIterate : public Method {
 public:
  AdamIterate(const Context& context, std::unique_ptr<AdamSchedule> schedule)
      : context_(context), schedule_(std::move(schedule)) {}

  std::optional<double> DefaultStep(const Vector& point) final {
    return schedule_->DefaultStep(point);
  }

  void Start(const Vector& point) final {
    schedule_->Start(point);
    StartAt(point);
  }

  void Serialize(State& state) final {
    state("steps", steps_);
    schedule_->Serialize(state);
    SerializeVectors(state);
  }

  std::vector<std::string> route() const final { return {"adam"}; }

 protected:
  virtual void StartAt(const Vector& point) = 0;
  virtual void SerializeVectors(State& state) = 0;

  const Context& context_;
  std::unique_ptr<AdamSchedule> schedule_;
  std::int64_t steps_ = 0;
};

// The form that the options ask for. With --exchange auto, a checkpoint's local steps go on.
std::unique_ptr<Method> MakeAdamIterate(const Context& context,
                                        std::unique_ptr<AdamSchedule> schedule);

}  // namespace unisum
