#pragma once

#include "methods/method.h"

namespace unisum {

// The dual variables of coordinate ascent, which stay with their rows, and the step on one row.
//
// Each row has slopes s_i. They give v = -(mean of weight_i s_i a_i) / l2, and the weights
// w = shrink(v, l1 / l2). The intercept is one more feature, with its penalty centred on an anchor.
// Moving the anchor to the intercept now and then removes the penalty's pull.
class DualRows {
 public:
  explicit DualRows(const Context& context);

  // Starts from the loss's slopes at `point`, or from none if it is 0. Returns v and the intercept.
  Vector Start(const Vector& point);
  // Turns v into w, in place.
  void ToPrimal(Vector& pulls) const;
  // Sets the anchor to the intercept, which then moves as far again.
  void MoveAnchor(Out intercept);

  Certifier::DualId dual() const { return dual_; }
  double gain() const { return gain_; }
  double threshold() const { return threshold_; }
  double intercept_square() const { return intercept_square_; }  // Of that feature's value.

  // On a worker: maximises the dual over one row's slopes, as if `crowding` rows moved alike at
  // once. `changes` receives c, for v += c a_i. Returns whether anything changed.
  bool Step(Row row, const double* scores, double crowding, double* changes);
  const double* Slopes(Row row) const { return problem_.Entry(slopes_, row); }
  [[gnu::always_inline]] void Prefetch(Row row) const {
    problem_.Prefetch(row);
    __builtin_prefetch(Slopes(row));
    __builtin_prefetch(&squared_norms_[row]);
  }

  void Serialize(State& state) { state("anchor", anchor_)("slopes", slope_table_); }

 private:
  Totals AnswerStart(const NoRequest& /*request*/, In point, Out sum);

  Coordinator& coordinator_;
  LinearProblem& problem_;
  double gain_;  // 1 / (l2 n)
  double threshold_;
  double intercept_square_ = 0;
  Vector anchor_;
  Buffer slopes_;
  Buffer squared_norms_;  // Each is found on the row's first visit, when it is in cache anyway.
  Certifier::DualId dual_;
  RowTable slope_table_{coordinator_, problem_, problem_.outputs(), slopes_};
  Query<> start_{coordinator_, this, &DualRows::AnswerStart};
};

}  // namespace unisum
