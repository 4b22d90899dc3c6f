#include "cluster/duality_certifier.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace unisum {

DualityCertifier::DualityCertifier(Coordinator& coordinator, Exchange& exchange,
                                   LinearProblem& problem, const Regulariser& regulariser)
    : Certifier(coordinator, exchange, problem, regulariser),
      coordinator_(coordinator),
      exchange_(exchange),
      problem_(problem),
      slopes_(problem.table_size()),
      balance_(problem.outputs(), problem.loss().traits().coupled) {}

Certificate DualityCertifier::Check(const Vector& point, DualId dual) {
  const auto rows = static_cast<double>(problem_.outline().rows);
  const Space& space = regulariser().space();
  space.Resize(gradient_);
  space.Resize(scratch_);
  const auto [loss_sum, doubtful_rows, alignment, unused] = take_slopes_(dual, &point, &gradient_);
  space.Assign(gradient_, gradient_ * (1 / rows));

  Certificate result;
  result.objective = loss_sum / rows + regulariser().Value(point);
  result.separates = problem_.loss().traits().probabilistic && doubtful_rows == 0;
  if (!std::isfinite(result.objective)) return result;
  if (proves()) {
    const Regulariser::Floor floor = regulariser().LinearFloor(gradient_, scratch_);
    const double conjugates = sum_conjugates_(floor.scale)[0] / rows;
    const double rounding = 1e-13 * (std::abs(conjugates) + std::abs(floor.value));
    const double bound = floor.value - conjugates - rounding;
    result.lower_bound = std::isnan(bound) ? -kInfinity : bound;
    return result;
  }

  result.stationarity = Stationarity(point, gradient_, scratch_);
  // Slopes that are not the loss's own count only as far as they are subgradients.
  if (dual != kOwnSlopes) {
    result.stationarity += std::max(loss_sum + sum_conjugates_(1)[0] - alignment, 0.0) / rows;
  }
  return result;
}

Totals DualityCertifier::AnswerSlopes(const DualId& dual, In point, Out sum) {
  const bool rebalances = problem_.has_intercept() && proves();
  const int outputs = problem_.outputs();
  const auto take = [&](Row row, double loss, double* values, Totals& tally) {
    double* const slopes = problem_.Entry(slopes_, row);
    const double weight = problem_.weight(row);
    if (dual != kOwnSlopes) std::copy_n(problem_.Entry(offer(dual), row), outputs, slopes);
    tally[0] += weight * loss;
    tally[1] += loss < std::numbers::ln2 * (1 - 1e-9) ? 0 : 1;
    for (int k = 0; k < outputs; ++k) tally[2] += weight * slopes[k] * values[k];
    problem_.Weigh(row, slopes, values);
  };
  const Totals totals = problem_.ForLosses(point, rebalances ? Out() : sum, slopes_, take);
  if (rebalances) Rebalance(sum);
  return totals;
}

void DualityCertifier::Rebalance(Out sum) {
  balance_.Reset();
  for (const Row row : problem_.counted_rows()) {
    balance_.Add(problem_.target(row), problem_.weight(row), problem_.Entry(slopes_, row));
  }
  coordinator_.team().AllSum(balance_.totals());
  balance_.Settle();
  problem_.ForRows(problem_.counted_rows(), {}, sum,
                   [&](Row row, double* values, Totals& /*tally*/) {
                     double* const slopes = problem_.Entry(slopes_, row);
                     balance_.Apply(problem_.target(row), slopes);
                     problem_.Weigh(row, slopes, values);
                   });
}

Totals DualityCertifier::AnswerConjugates(const double& scale, In /*in*/, Out /*out*/) {
  return problem_.ForRows(
      problem_.counted_rows(), {}, {}, [&](Row row, double* values, Totals& tally) {
        const double* const slopes = problem_.Entry(slopes_, row);
        for (int k = 0; k < problem_.outputs(); ++k) values[k] = scale * slopes[k];
        tally[0] += problem_.weight(row) * problem_.loss().Conjugate(problem_.target(row), values);
      });
}

}  // namespace unisum
