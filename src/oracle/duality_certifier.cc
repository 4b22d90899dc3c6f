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
      balances_(problem.threads(), DualBalance(problem.loss())),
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
  if (slopes_.empty()) slopes_ = Pages<double>(problem_.table_size());
  const auto take = [&](Rows block, BlockLoss& losses, double* values, Totals& tally) {
    losses.Evaluate(values, values);
    double sum_of_losses = tally[0];  // Row by row, as `evaluate` adds them.
    int doubtful = 0;
    for (std::size_t i = 0; i < block.size(); ++i) {
      sum_of_losses += losses.weight(i) * losses.terms()[i];
      doubtful += losses.terms()[i] < std::numbers::ln2 * (1 - 1e-9) ? 0 : 1;
    }
    tally[0] = sum_of_losses;
    tally[1] += doubtful;
    // Where every row's least loss is 0, F = 0 is the optimum.
    if (!vanishes && tally[2] == 0)
      tally[2] =
          std::ranges::any_of(block, [&](Row row) { return problem_.loss(row).Floor() != 0; });
    if (request.dual != kOwnSlopes) problem_.Load(block, offer(request.dual), values);
    problem_.Store(block, values, slopes_);
    losses.Weigh(values);
  };
  const Totals totals = problem_.ForBlocks(point, rebalances ? Out() : sum, take);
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
    sizes_.assign(outputs, label + std::abs(problem_.loss(row).shift()));
    const auto add = [&](std::size_t column, double value) {
      for (std::size_t k = 0; k < outputs; ++k)
        sizes_[k] += std::abs(value * point[column * outputs + k]);
    };
    double size = 0;  // Of a lone output, in a register.
    const auto add_one = [&](std::size_t column, double value) {
      size += std::abs(value * point[column]);
    };
    outputs == 1 ? ForEachEntry(problem_.matrix(), row, add_one)
                 : ForEachEntry(problem_.matrix(), row, add);
    sizes_[0] += size;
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
  const Rows rows = problem_.counted_rows();
  const int threads = problem_.sweep().ThreadsFor(std::ssize(rows));
  InParallel(threads, [&](int thread) {
    DualBalance& own = balances_[thread];
    own.Reset();
    for (const Row row : Part(rows, thread, threads))
      own.Add(problem_.loss(row).target(), problem_.weight(row), problem_.Entry(slopes_, row));
  });
  DualBalance& balance = balances_[0];
  for (int thread = 1; thread < threads; ++thread)
    AsVector(balance.totals()) += AsVector(balances_[thread].totals());
  coordinator_.comm().AllSum(balance.totals());
  balance.Settle();
  problem_.ForBlocks({}, sum,
                     [&](Rows block, BlockLoss& losses, double* values, Totals& /*tally*/) {
                       problem_.Load(block, slopes_, values);
                       balance.Apply(losses.targets(), values);
                       problem_.Store(block, values, slopes_);
                       losses.Weigh(values);
                     });
}

Totals DualityCertifier::AnswerConjugates(const double& scale, In /*in*/, Out rounding) {
  AsVector(rounding) << rounding_.objective, rounding_.lasting, rounding_.bound,
      rounding_.exact_fit;
  return problem_.ForBlocks({}, {},
                            [&](Rows block, BlockLoss& losses, double* values, Totals& tally) {
                              problem_.Load(block, slopes_, values);
                              Vector::Map(values, std::ssize(block) * problem_.outputs()) *= scale;
                              tally[0] += losses.Conjugate(values);
                            });
}

}  // namespace unisum
