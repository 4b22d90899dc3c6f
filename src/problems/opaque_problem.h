#pragma once

#include <vector>

#include "problems/problem.h"
#include "support/vector.h"

namespace unisum {

// A problem that is known by its gradients alone. Its curvature is measured at its origin, by
// differences of gradients a `nudge` apart, so it is a guide and not a bound.
class OpaqueProblem : public Problem {
 public:
  OpaqueProblem(const ProblemTraits& traits, const RowDeal& deal, double nudge = 1e-5);

  const ProblemTraits& traits() const final { return traits_; }
  const RowDeal& deal() const final { return deal_; }
  Rows rows() const final { return rows_; }

  double DefaultEpochs(double of_method, std::int64_t batch_size) const override;

  // The record is the point, and a row's entry its whole gradient.
  double RecordGradient(Rows rows, In point, Out sum, Keys touched, Buffer& record) final;
  double AddGradientChange(Rows rows, In point, Out sum, Keys touched, In record) final;
  int entry_size() const final { return static_cast<int>(traits_.shape.size()); }
  double ReplaceGradients(Rows rows, In point, Out sum, Keys touched, Out table) final;

  Smoothness RowSmoothness() override;
  void AddCurvatureBound(Rows rows, In direction, Out sum) override;

  // How many times a row's curvature is measured, at doubling distances down its slope.
  virtual int probes() const { return 1; }

 protected:
  // Moves a point to the nearest one at which the problem may be evaluated.
  virtual void Confine(Vector& /*point*/) const {}

 private:
  double CurvatureDownhill(Row row, const Vector& origin, Vector& gradient);
  Vector OriginVector() const;

  ProblemTraits traits_;
  RowDeal deal_;
  double nudge_;
  std::vector<Row> rows_;
  Vector recorded_sum_;
};

}  // namespace unisum
