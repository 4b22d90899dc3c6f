#pragma once

#include <optional>

#include "cluster/coordinator.h"
#include "problems/linear_problem.h"
#include "problems/regulariser.h"
#include "problems/slope_balance.h"

namespace unisum {

// What a pass over all rows proves about a point.
struct Certificate {
  double objective = 0;
  std::optional<double> lower_bound;  // On F*.
  // Where there is no bound: the length of the gradient mapping, which is 0 at a minimum.
  double stationarity = 0;
  bool separates = false;  // A log-odds model gives every row's class more than half.
};

// Bounds F* by weak duality. For any slopes s_i whose weighted sum is 0 if there is an intercept,
//
//     F* >= -mean of weight_i loss*(s_i) + min over w of <mean of weight_i s_i a_i, w> + psi(w).
//
// The slopes are the loss's own at the point, unless the method keeps better ones.
class Certifier {
 public:
  Certifier(Coordinator& coordinator, LinearProblem& problem, const Regulariser& regulariser);

  // Registers a table of slopes, rows x outputs, for Check. Called on every rank, before the run.
  using DualId = int;
  static constexpr DualId kOwnSlopes = -1;
  DualId Offer(const Buffer& slopes);

  Certificate Check(const Vector& point, DualId dual = kOwnSlopes);

 private:
  Totals AnswerSlopes(const DualId& dual, In point, Out sum);
  Totals AnswerConjugates(const double& scale, In /*in*/, Out /*out*/);
  void Rebalance(Out sum);

  Coordinator& coordinator_;
  LinearProblem& problem_;
  const Regulariser& regulariser_;
  std::vector<const Buffer*> offers_;
  Buffer slopes_;
  SlopeBalance balance_;
  Vector gradient_;
  Vector scratch_;
  Query<DualId> take_slopes_{coordinator_, this, &Certifier::AnswerSlopes};
  Query<double> sum_conjugates_{coordinator_, this, &Certifier::AnswerConjugates};
};

}  // namespace unisum
