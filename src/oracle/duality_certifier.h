#pragma once

#include "oracle/certifier.h"
#include "problems/linear/centring.h"
#include "problems/linear/dual_balance.h"
#include "problems/linear/linear_problem.h"

namespace unisum {

// Bounds a linear model's F* by weak duality. For any slopes s_i whose weighted sum is 0 if there
// is an intercept,
//
//     F* >= -mean of weight_i loss*(s_i) + min over w of <mean of weight_i s_i a_i, w> + psi(w).
//
// The slopes are the loss's own at the point, unless the method keeps better ones. With no penalty
// only s = 0 is at hand, which proves an exact fit; DualProjection finds slopes for the rest.
class DualityCertifier final : public Certifier {
 public:
  DualityCertifier(Coordinator& coordinator, Exchange& exchange, LinearProblem& problem,
                   const Regulariser& regulariser, const Centring& centring);

  bool proves() const override { return true; }
  // Judges the point as a model file would hold it.
  Certificate Check(const Vector& point, DualId dual) override;

 private:
  struct Request {
    DualId dual;
    double reach;  // As Centring has it.
  };
  // Sums over the rows of what the rounding of their scores can do.
  struct Rounding {
    double objective = 0;  // To the loss as it is.
    double lasting = 0;    // The same in extended precision.
    double bound = 0;      // To the sums of the slopes.
    double exact_fit = 0;  // To the loss of a perfect model, in the data's own units.
  };

  Totals AnswerSlopes(const Request& request, In point, Out sum);
  Totals AnswerConjugates(const double& scale, In /*in*/, Out rounding);
  void Rebalance(Out sum);
  Rounding EstimateRounding(In point, double reach);
  double LossOfMiss(double miss) const;

  Coordinator& coordinator_;
  Exchange& exchange_;
  LinearProblem& problem_;
  const Centring& centring_;
  Pages<double> slopes_;
  std::vector<DualBalance> balances_;  // By thread.
  Rounding rounding_;                  // This rank's share.
  std::vector<Row> sample_;
  std::vector<double> sizes_;
  Vector stored_;
  Vector gradient_;
  Vector scratch_;
  Pass<Request> take_slopes_{coordinator_, exchange_,
                             AnswerBy(this, &DualityCertifier::AnswerSlopes)};
  Query<double> sum_conjugates_{coordinator_, this, &DualityCertifier::AnswerConjugates};
};

}  // namespace unisum
