#pragma once

#include "methods/method.h"

namespace unisum {

// A dual point in the making: a slope for each row and output, which stays with its worker, and a
// curvature that says how readily it gives way. Sums that cancel are taken in extended precision.
class DualVariables {
 public:
  explicit DualVariables(const Context& context);

  struct Setting {
    Certifier::DualId dual;
    double width;  // Of a kink; or for a smooth loss, of a typical residual.
    double
        negligible;  // A slope that fades to 0 with its row's loss, and is below this, is set to 0.
  };
  struct Beginning {
    double loss;   // The mean.
    bool dropped;  // Whether any slope was negligible.
  };
  Beginning Begin(const Vector& point, const Setting& setting);

  // The means of weight * slope * a, and of the size at which each term is known.
  void Measure(Vector& gradient, Vector& sizes);

  // Changes the slopes as a move of the point would under their curvatures. A slope that reaches
  // the end of its range stays there, and loses its curvature; returns whether any did.
  bool Follow(const Vector& move);

  // The mean of loss(z) + loss*(scale s) - <scale s, z>, which is not negative, with its rounding.
  double Excess(double scale);

  // As Hessian::BlockCurvature.
  void Curvature(Rows block, double /*damping*/, double* curvatures) const {
    problem_.Load(block, curvatures_, curvatures);
  }

 private:
  Totals AnswerBegin(const Setting& setting, In point, Out /*sum*/);
  void AnswerMeasure(In /*in*/, Out sums);
  Totals AnswerFollow(In move, Out /*sum*/);
  Totals AnswerExcess(const double& scale);
  void Score(Row row, In point, std::span<long double> sums);
  void Recouple(Row row);
  double SizeOfSlope(Row row, int output) const;
  RowLoss LossOf(Row row) const { return problem_.loss(row).Centred(); }  // As the scores are.

  const Context& context_;
  LinearProblem& problem_;
  const LossTraits& traits_;
  double per_row_;
  double width_ = 0;
  Buffer scores_;
  Buffer duals_;
  Buffer curvatures_;
  Vector pairs_;
  Pass<Setting> begin_{context_, AnswerBy(this, &DualVariables::AnswerBegin)};
  Pass<> measure_{context_,
                  AnswerBy(this, &DualVariables::AnswerMeasure),
                  {.sum_width = 2 * problem_.outputs()}};
  Pass<> follow_{context_, AnswerBy(this, &DualVariables::AnswerFollow)};
  Query<double> excess_{context_.coordinator, this, &DualVariables::AnswerExcess};
};

}  // namespace unisum
