#pragma once

#include "methods/common/iterate.h"
#include "methods/registers/scaled_registers.h"

namespace unisum {

// The point of Euclidean steps in a ball: x+ = factor * x + a change at the batch's keys.
class BallIterate final : public SparseIterate {
 public:
  BallIterate(const Context& context, bool averages)
      : space_(context.space),
        registers_(context, Steps::kMeasured, ScaledRegisters::Gradients::kGiven),
        point_(registers_.Add(Registers::Role::kPoint, "point")) {
    if (averages) average_.emplace(registers_, "average.mean");
  }

  void Start(const Vector& point, double average_weight) override {
    registers_.Start(point);
    if (average_) average_->total_weight() = average_weight;
    current_ = change_ = space_.Zero();
  }

  const Vector& Refresh(Keys keys) override {
    registers_.ReadAt(point_, keys, Span(current_));
    return current_;
  }

  bool has_rest() const override { return true; }
  double SquaredLength() override {
    return registers_.Dot(point_, point_, Registers::Part::kWeights);
  }
  void ScaleRest(double factor) override { factor_ = factor; }

  void Place(Keys keys, const Vector& next, double /*step*/, double average_weight) override {
    ForEachCoordinateOf(space_.shape(), keys,
                        [&](Eigen::Index j) { change_[j] = next[j] - factor_ * current_[j]; });
    registers_.SetGradient(keys, Span(change_));
    registers_.Set(point_, factor_ * point_ + Registers::gradient());
    if (average_) average_->Add(point_, average_weight);
    registers_.DropGradient();
  }

  const Vector& Result() override { return registers_.Read(average_ ? average_->mean() : point_); }

  void Serialize(State& state) override {
    registers_.Serialize(state);
    if (average_) state("average.total_weight", average_->total_weight());
  }

 private:
  const Space& space_;
  ScaledRegisters registers_;
  Register point_;
  std::optional<RunningMean> average_;
  double factor_ = 1;
  Vector current_;  // Up to date at the last batch's keys.
  Vector change_;   // All zero between steps.
};

}  // namespace unisum
