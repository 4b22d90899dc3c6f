#pragma once

#include "methods/common/domain.h"
#include "methods/common/iterate.h"

namespace unisum {

// An iterate whose step is written as it is published, on registers.
class RegisterIterate final : public Iterate {
 public:
  RegisterIterate(const Context& context, const IterateOptions& options);

  void Start(const Vector& point, double average_weight) override;
  void SetVariate(const Vector& variate) override;
  void Draw(Oracle::SummandId summand) override { registers_->Draw(summand, point_); }
  double SquaredGradient() override;
  void Advance(double step, double average_weight) override;
  double Distance() override { return domain_->Distance(point_); }
  const Vector& Point() override { return registers_->Read(point_); }
  const Vector& Result() override;
  void Serialize(State& state) override;

 private:
  void LoadLazy(State& state);

  const Context& context_;
  IterateOptions options_;
  std::unique_ptr<Registers> registers_;
  std::optional<Register> variate_;
  Register point_;
  std::optional<RunningMean> average_;
  std::optional<Domain> domain_;
  std::optional<Register> before_;  // For a step within a ball.
};

}  // namespace unisum
