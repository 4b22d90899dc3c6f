#include "methods/newton/constant_model.h"

namespace unisum {

void ConstantModel::Improve(Vector& point) const {
  const LossTraits& traits = problem_.loss().traits();
  if (!problem_.has_intercept() || traits.has_zero_curvature || !context_.space.IsZero(point))
    return;
  const int outputs = problem_.outputs();
  Vector intercept(outputs);
  sum_labels_({}, {}, Span(intercept));
  intercept /= static_cast<double>(context_.oracle.rows());
  if (traits.coupled) {
    intercept = intercept.array().log() - intercept.array().log().mean();
  } else if (traits.classifies) {
    intercept = (intercept.array() / (1 - intercept.array())).log();
  } else {
    intercept[0] = problem_.loss().ScoreOfMean(intercept[0]);
  }
  intercept.array() -= shift_;
  if (intercept.allFinite())
    point.tail(context_.space.free()) = intercept.head(context_.space.free());
}

// The weight of each class, or with one output the weighted sum of the targets.
void ConstantModel::AnswerTotals(In /*in*/, Out totals) {
  const Rows rows = problem_.counted_rows();
  if (problem_.outputs() > 1) {
    for (const Row row : rows)
      totals[static_cast<int>(problem_.loss(row).target())] += problem_.weight(row);
    return;
  }
  double sum = 0;
  for (const Row row : rows) sum += problem_.weight(row) * problem_.loss(row).target();
  totals[0] = sum;
}

}  // namespace unisum
