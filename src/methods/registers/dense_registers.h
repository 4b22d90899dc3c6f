#pragma once

#include <array>

#include "kernels/combinations.h"
#include "methods/registers/registers.h"

namespace unisum {

// Each register is a plain vector, so any regulariser will do, and a step touches every weight.
class DenseRegisters final : public Registers {
 public:
  explicit DenseRegisters(const Context& context) : context_(context), space_(context.space) {}

  void Start(const Vector& point) override;
  void Load(const Register& target, const Vector& point) override;
  void LoadGradient(const Register& target, const Vector& gradient) override;
  const Vector& Read(const Register& point) override { return vectors_[point.index]; }
  void Set(const Register& target, const Combination& value, Part part) override;
  void Prox(const Register& target, const Combination& point, const Combination& slope,
            double curvature) override;
  void Descend(const Register& point, double step) override;
  double Dot(const Combination& left, const Combination& right, Part part) override;
  double PenaltySlope(const Register& point, const Combination& along) override;
  double Draw(Oracle::SummandId summand, const Combination& at, const Combination& along) override;
  double DrawAnother(Oracle::SummandId summand, const Combination& at) override;
  bool Serialize(State& state) override;

 private:
  Range RangeOf(Part part) const;
  // All terms but the last two are summed in the scratch vector.
  TwoTerms Reduce(const Combination& combination, Vector& scratch) const;
  void Store(const TwoTerms& terms, Vector& vector, Part part = Part::kAll) const;
  // A register itself, or else the scratch vector.
  const Vector& Evaluate(const Combination& combination, Vector& scratch) const;
  void Mean(Oracle::SummandId summand, const Combination& at, Vector& mean);
  double Dot(const TwoTerms& left, const TwoTerms& right, Part part) const;

  const Context& context_;
  const Space& space_;
  std::array<Vector, kMostRegisters> vectors_;
  std::array<Vector, 2> scratch_;
  Vector last_gradient_;
};

}  // namespace unisum
