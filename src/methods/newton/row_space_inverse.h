#pragma once

#include "methods/newton/hessian.h"

namespace unisum {

// The exact inverse of each output's own Hessian plus the ridge l2, for dense rows that are fewer
// than the features. With the rows' curvatures S^2 and their inner products K = A A', Woodbury's
// identity gives
//
//     (l2 + A' S^2 A)^-1 = (1 - A' S (l2 + S K S)^-1 S A) / l2.
//
// Every rank has K and the factors. The subtraction needs them in double precision.
class RowSpaceInverse {
 public:
  static bool Suits(const Context& context);
  RowSpaceInverse(const Context& context, const Hessian& hessian);

  // From the Hessian's last update.
  void Build();
  bool built() const { return curvatures_.size() > 0; }
  void Apply(const Vector& residual, Vector& result);

  void Serialize(State& state);

 private:
  void AnswerCurvatures(In /*in*/, Out curvatures);
  void AnswerFactor(In curvatures, Out /*out*/);
  void AnswerApply(In residual, Out sum);
  void SumInnerProducts();
  // x = S (l2 + S K S)^-1 S x
  void SolveFor(int output, Eigen::Ref<Vector> x);
  UpperView FactorOf(int output) { return {&factors_[output * UpperView::Storage(rows_)], rows_}; }

  const Context& context_;
  LinearProblem& problem_;
  const Hessian& hessian_;
  std::int64_t rows_;  // Of all ranks.
  double l2_;

  Vector curvatures_;  // On the servers: output by output, in the order of the rows' numbers.

  // On every rank.
  Buffer inner_products_;
  Buffer factors_;           // Scaled to a unit diagonal.
  Eigen::MatrixXd scales_;   // S over the roots of that diagonal.
  Eigen::MatrixXd of_ones_;  // What SolveFor makes of the intercept's column.
  Eigen::MatrixXd by_row_;

  Query<> gather_{context_.coordinator, this, &RowSpaceInverse::AnswerCurvatures};
  Query<> factor_{context_.coordinator, this, &RowSpaceInverse::AnswerFactor};
  Pass<> apply_{context_, AnswerBy(this, &RowSpaceInverse::AnswerApply)};
};

}  // namespace unisum
