#pragma once

#include "cluster/certifier.h"
#include "problems/linear_problem.h"
#include "problems/slope_balance.h"

namespace unisum {

// Bounds a linear model's F* by weak duality. For any slopes s_i whose weighted sum is 0 if there
// is an intercept,
//
//     F* >= -mean of weight_i loss*(s_i) + min over w of <mean of weight_i s_i a_i, w> + psi(w).
//
// The slopes are the loss's own at the point, unless the method keeps better ones.
class DualityCertifier final : public Certifier {
 public:
  DualityCertifier(Coordinator& coordinator, Exchange& exchange, LinearProblem& problem,
                   const Regulariser& regulariser);

  bool proves() const override { return regulariser().bounds_the_gap(); }
  Certificate Check(const Vector& point, DualId dual) override;

 private:
  Totals AnswerSlopes(const DualId& dual, In point, Out sum);
  Totals AnswerConjugates(const double& scale, In /*in*/, Out /*out*/);
  void Rebalance(Out sum);

  Coordinator& coordinator_;
  Exchange& exchange_;
  LinearProblem& problem_;
  Buffer slopes_;
  SlopeBalance balance_;
  Vector gradient_;
  Vector scratch_;
  Pass<DualId> take_slopes_{coordinator_, exchange_,
                            std::bind_front(&DualityCertifier::AnswerSlopes, this)};
  Query<double> sum_conjugates_{coordinator_, this, &DualityCertifier::AnswerConjugates};
};

}  // namespace unisum
