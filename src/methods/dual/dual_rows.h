#pragma once

#include <optional>

#include "methods/method.h"

namespace unisum {

// The dual variables of coordinate ascent, which stay with their rows, and the step on one row.
//
// Each row has slopes s_i. They give v = -(mean of weight_i s_i a_i) / l2, and the weights
// w = shrink(v, l1 / l2). The intercept is one more feature, with its penalty centred on an anchor.
// Moving the anchor to the intercept now and then removes the penalty's pull.
class DualRows {
 public:
  // Collective.
  explicit DualRows(const Context& context);

  // Starts from the loss's slopes at `point`, and returns v and the intercept. From the point 0 it
  // starts with no slopes, and returns nothing, as v is 0 too.
  std::optional<Vector> Start(const Vector& point);
  // v from the slopes as they are, with this intercept.
  Vector DualSum(const Vector& intercept);
  // Turns v into w, in place.
  void ToPrimal(Vector& dual_sum) const;
  // Sets the anchor to the intercept, which then moves as far again.
  void MoveAnchor(Out intercept);
  // Sets the anchor to the one at which the slopes give this intercept.
  void FitAnchor(const Vector& intercept);

  Certifier::DualId dual() const { return dual_; }
  double gain() const { return gain_; }
  double threshold() const { return threshold_; }
  double typical_square() const { return typical_square_; }      // Of a row's length.
  double intercept_square() const { return intercept_square_; }  // Of that feature's value.
  // Before Start.
  void LimitInterceptSquare(double most) { intercept_square_ = std::min(intercept_square_, most); }

  // On a worker: a row's squared length. It is measured on the row's first visit, when the row is
  // in cache anyway.
  double Square(Row row, const auto& measure) {
    return squares_[row] > 0 ? squares_[row] : squares_[row] = measure();
  }
  void ForgetSquares() { squares_ = Pages<double>(problem_.rows().size()); }

  // Maximises the dual over one row's slopes, as if its squared length were `square`. `changes`
  // receives c, for v += c a_i. Returns whether anything changed.
  bool Step(Row row, const double* scores, double square, double* changes);
  const double* Duals(Row row) const { return problem_.Entry(duals_, row); }
  [[gnu::always_inline]] void Prefetch(Row row) const {
    problem_.Prefetch(row);
    __builtin_prefetch(Duals(row));
    __builtin_prefetch(&squares_[row]);
  }

  void Serialize(State& state) { state.Common("anchor", anchor_)("slopes", dual_table_); }

 private:
  Totals AnswerStart(In point, Out /*sum*/);
  Totals AnswerDualSum(In /*point*/, Out sum);
  void AnswerTotals(In /*in*/, Out sums);

  const Context& context_;
  const Space& space_;
  LinearProblem& problem_;
  double gain_;  // 1 / (l2 n)
  double threshold_;
  double typical_square_;
  double intercept_square_;
  Vector anchor_;

  Buffer duals_;
  Pages<double> squares_;
  Certifier::DualId dual_;
  RowTable dual_table_{context_.coordinator, problem_, problem_.outputs(), duals_};
  Pass<> start_{context_, AnswerBy(this, &DualRows::AnswerStart)};
  Pass<> sum_duals_{context_, AnswerBy(this, &DualRows::AnswerDualSum)};
  Query<> total_duals_{context_.coordinator, this, &DualRows::AnswerTotals};
};

// Collective: a geometric mean over a sample, which ignores the odd huge row.
double TypicalSquare(Comm& comm, const LinearProblem& problem);

}  // namespace unisum
