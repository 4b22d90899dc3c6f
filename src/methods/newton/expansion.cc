#include "methods/newton/expansion.h"

#include <algorithm>

namespace unisum {

Expansion::Expansion(const Context& context)
    : coordinator_(context.coordinator),
      problem_(context.linear),
      oracle_(context.oracle),
      per_row_(1 / static_cast<double>(oracle_.rows())) {}

double Expansion::MoveTo(const Vector& point, Vector& gradient) {
  oracle_.CountEpochs(1);
  gradient.resize(point.size());
  const Totals totals = move_({}, Span(point), Span(gradient));
  gradient *= per_row_;
  return totals[0] * per_row_;
}

void Expansion::Aim(const Vector& direction) {
  oracle_.CountEpochs(1);
  aim_({}, Span(direction));
}

Expansion::OnLine Expansion::Along(double t) {
  const Totals totals = along_(t);
  return {totals[0] * per_row_, totals[1] * per_row_};
}

void Expansion::Curvature(Row row, double* curvature) const {
  problem_.loss().Curvature(problem_.target(row), problem_.Entry(scores_, row), curvature);
}

Totals Expansion::AnswerMove(const NoRequest& /*request*/, In point, Out sum) {
  scores_.resize(problem_.table_size());
  return problem_.ForRows(problem_.rows(), point, sum, [&](Row row, double* values, Totals& tally) {
    std::copy_n(values, problem_.outputs(), problem_.Entry(scores_, row));
    tally[0] +=
        problem_.weight(row) * problem_.loss().Evaluate(problem_.target(row), values, values);
    problem_.Weigh(row, values, values);
  });
}

Totals Expansion::AnswerAim(const NoRequest& /*request*/, In direction, Out /*out*/) {
  rates_.resize(problem_.table_size());
  return problem_.ForRows(problem_.rows(), direction, {}, [&](Row row, double* values, Totals&) {
    std::copy_n(values, problem_.outputs(), problem_.Entry(rates_, row));
  });
}

Totals Expansion::AnswerAlong(const double& t, In /*in*/, Out /*out*/) {
  const int outputs = problem_.outputs();
  return problem_.ForRows(problem_.rows(), {}, {}, [&](Row row, double* values, Totals& tally) {
    const double* const scores = problem_.Entry(scores_, row);
    const double* const rates = problem_.Entry(rates_, row);
    const double weight = problem_.weight(row);
    for (int k = 0; k < outputs; ++k) values[k] = scores[k] + t * rates[k];
    tally[0] += weight * problem_.loss().Evaluate(problem_.target(row), values, values);
    for (int k = 0; k < outputs; ++k) tally[1] += weight * values[k] * rates[k];
  });
}

}  // namespace unisum
