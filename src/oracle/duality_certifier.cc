#include "oracle/duality_certifier.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace unisum {
namespace {

constexpr std::int64_t kRoundingSample = 128;  // Rows.

}  // namespace

DualityCertifier::DualityCertifier(Coordinator& coordinator, Exchange& exchange,
                                   LinearProblem& problem, const Regulariser& regulariser,
                                   const Centring& centring)
    : Certifier(coordinator, exchange, problem, regulariser),
      coordinator_(coordinator),
      exchange_(exchange),
      problem_(problem),
      centring_(centring),
      slopes_(problem.table_size()),
      balance_(problem.outputs(), problem.loss().traits().coupled),
      sample_(problem.SampledRows(kRoundingSample)) {}

Certificate DualityCertifier::Check(const Vector& point, DualId dual) {
  // Such a loss is 0 at no point. This is 0 beside its value at the start, which is about 1.
  constexpr double kVanishedLoss = 1e-15;

  const auto rows = static_cast<double>(problem_.traits().rows);
  const LossTraits& traits = problem_.loss().traits();
  const Space& space = regulariser().space();
  const bool bounded = regulariser().bounds_the_gap();
  if (bounded) space.Resize(gradient_);
  const Totals sums =
      take_slopes_({dual, centring_.Reach(point)}, &centring_.AsStored(point, stored_),
                   bounded ? &gradient_ : nullptr);
  const auto [loss_sum, doubtful_rows, floored_rows, unused] = sums;

  Certificate result;
  result.objective = loss_sum / rows + regulariser().Value(point);
  result.separates = traits.probabilistic && doubtful_rows == 0;
  if (!std::isfinite(result.objective)) return result;
  if (result.objective > traits.exact_below) {
    result.rounding = result.lasting_rounding = kInfinity;
    return result;
  }

  Regulariser::Floor floor{0, 0};
  if (bounded) {
    space.Assign(gradient_, gradient_ * (1 / rows));
    space.Resize(scratch_);
    floor = regulariser().LinearFloor(gradient_, scratch_);
  }
  Totals parts{};
  const double conjugates = sum_conjugates_(floor.scale, {}, parts)[0] / rows;
  const Rounding rounding{parts[0] / rows, parts[1] / rows, parts[2] / rows, parts[3] / rows};
  result.lasting_rounding = rounding.lasting;
  result.rounding = rounding.objective;
  if (bounded) {
    const double cancellation = 1e-13 * (std::abs(conjugates) + std::abs(floor.value));
    const double bound = floor.value - conjugates - cancellation - rounding.bound;
    result.lower_bound = std::isnan(bound) ? -kInfinity : bound;
  }

  // Under a penalty a tiny F is still an optimum to be found, until it is out of reach too.
  const double vanished = bounded ? kVanishedLoss * kVanishedLoss : kVanishedLoss;

  // A penalised classifier pays for its margins, however little.
  const bool pays = traits.classifies && regulariser().penalises();
  if (floored_rows == 0 &&
      result.objective <= (traits.has_asymptote || pays ? vanished : rounding.exact_fit)) {
    result.lower_bound = 0;
    result.exact = true;
  }
  return result;
}

Totals DualityCertifier::AnswerSlopes(const Request& request, In point, Out sum) {
  const bool rebalances = problem_.has_intercept() && regulariser().bounds_the_gap();
  const bool vanishes = problem_.loss().traits().vanishes;
  const auto take = [&](Row row, double loss, double* values, Totals& tally) {
    double* const slopes = problem_.Entry(slopes_, row);
    if (request.dual != kOwnSlopes)
      std::copy_n(problem_.Entry(offer(request.dual), row), problem_.outputs(), slopes);
    tally[0] += problem_.weight(row) * loss;
    tally[1] += loss < std::numbers::ln2 * (1 - 1e-9) ? 0 : 1;
    // Where every row's least loss is 0, F = 0 is the optimum.
    if (!vanishes && tally[2] == 0) tally[2] = problem_.loss(row).Floor() != 0 ? 1 : 0;
    problem_.Weigh(row, slopes, values);
  };
  const Totals totals = problem_.ForLosses(point, rebalances ? Out() : sum, slopes_, take);
  rounding_ = EstimateRounding(point, request.reach);
  if (rebalances) Rebalance(sum);
  return totals;
}

// A score is rounded in proportion to the sum of its terms' sizes, which no kernel forms. So that
// is done on a sample of the rows.
DualityCertifier::Rounding DualityCertifier::EstimateRounding(In point, double reach) {
  constexpr double kExtendedUlp = std::numeric_limits<long double>::epsilon();
  // An exact fit misses in the 15th digit, the last that a spreadsheet keeps. Huge weights must not
  // make any fit pass for exact, so the miss is at most a share of the label.
  constexpr double kUlpsOfExactFit = 24;
  constexpr double kWidestMiss = 1e-9;

  const LossTraits& traits = problem_.loss().traits();
  const std::size_t outputs = problem_.outputs();
  const std::int64_t stride = 1 + problem_.traits().rows / kRoundingSample;
  const double label_centre = std::abs(centring_.label_centre());
  // The intercept in the data's own units is found in extended precision.
  const double stored_error = 2 * kExtendedUlp * (reach + label_centre);
  const double extended_share = centring_.rounds_features() ? 1 : 4 * kExtendedUlp / kUlp;
  Rounding sums;
  for (const Row row : sample_) {
    const double weight = problem_.weight(row) * static_cast<double>(stride);
    if (weight == 0) continue;
    const double label = traits.classifies ? 1 : std::abs(problem_.loss(row).centre());
    sizes_.assign(outputs, label);
    const auto add = [&](std::size_t column, double value) {
      for (std::size_t k = 0; k < outputs; ++k)
        sizes_[k] += std::abs(value * point[column * outputs + k]);
    };
    ForEachEntry(problem_.matrix(), row, add);
    add(problem_.matrix().columns, 1);
    for (std::size_t k = 0; k < outputs; ++k) {
      const double slope = std::abs(problem_.Entry(slopes_, row)[k]);
      // Rounding can carry a score over a kink, where the slope is up to 1, or into a bend.
      const auto change = [&](double error) {
        return weight * error * (!traits.smooth ? 1 : traits.has_asymptote ? slope : slope + error);
      };
      const double error = kUlp * sizes_[k];
      sums.objective += change(error + stored_error);
      sums.lasting += change(extended_share * error + stored_error);
      sums.bound += weight * slope * 2 * error;
      const double miss = std::min(kUlpsOfExactFit * error + 2 * kUlp * reach, kWidestMiss * label);
      sums.exact_fit += weight * LossOfMiss(miss + 2 * kUlp * label_centre);
    }
  }
  return sums;
}

double DualityCertifier::LossOfMiss(double miss) const {
  const Loss& loss = problem_.loss();
  if (!loss.traits().smooth) return miss;
  double slope = 0;
  return loss.traits().of_residual ? loss.Evaluate(0, &miss, &slope) : miss * miss;
}

void DualityCertifier::Rebalance(Out sum) {
  balance_.Reset();
  for (const Row row : problem_.counted_rows()) {
    balance_.Add(problem_.loss(row).target(), problem_.weight(row), problem_.Entry(slopes_, row));
  }
  coordinator_.comm().AllSum(balance_.totals());
  balance_.Settle();
  problem_.ForRows(problem_.counted_rows(), {}, sum,
                   [&](Row row, double* values, Totals& /*tally*/) {
                     double* const slopes = problem_.Entry(slopes_, row);
                     balance_.Apply(problem_.loss(row).target(), slopes);
                     problem_.Weigh(row, slopes, values);
                   });
}

Totals DualityCertifier::AnswerConjugates(const double& scale, In /*in*/, Out rounding) {
  AsVector(rounding) << rounding_.objective, rounding_.lasting, rounding_.bound,
      rounding_.exact_fit;
  return problem_.ForRows(problem_.counted_rows(), {}, {},
                          [&](Row row, double* values, Totals& tally) {
                            const double* const slopes = problem_.Entry(slopes_, row);
                            for (int k = 0; k < problem_.outputs(); ++k)
                              values[k] = scale * slopes[k];
                            tally[0] += problem_.weight(row) * problem_.loss(row).Conjugate(values);
                          });
}

}  // namespace unisum
