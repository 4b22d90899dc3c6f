#pragma once

#include "methods/method.h"

namespace unisum {

// The best model with no weights, as a start. It takes the labels alone to find. With shifts it is
// only near the best.
class ConstantModel {
 public:
  explicit ConstantModel(const Context& context) : context_(context), problem_(context.linear()) {}

  // Moves there from the point 0, if there is an intercept and the loss has such a formula.
  void Improve(Vector& point) const;

 private:
  void AnswerTotals(In /*in*/, Out totals);

  const Context& context_;
  const LinearProblem& problem_;
  double shift_ = problem_.TypicalShift(context_.coordinator.comm());
  Query<> sum_labels_{context_.coordinator, this, &ConstantModel::AnswerTotals};
};

}  // namespace unisum
