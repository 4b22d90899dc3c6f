#include "methods/dual/local_ascent.h"

#include <algorithm>
#include <numeric>

#include "kernels/row_products.h"
#include "support/random.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr std::size_t kSampleEvery = 8;

// A row that has stayed at a bound for a while is visited only every 4 or 16 epochs.
int Period(double idle_visits) { return idle_visits < 2 ? 1 : idle_visits < 3 ? 4 : 16; }

}  // namespace

LocalAscent::LocalAscent(const Context& context)
    : coordinator_(context.coordinator),
      problem_(context.linear()),
      oracle_(context.oracle),
      seed_(context.options.method.seed),
      rows_(context),
      replicas_(coordinator_.team(), problem_, problem_.threads()),
      lanes_(problem_.threads()) {}

void LocalAscent::Start(const Vector& point) { Load(rows_.Start(point)); }

void LocalAscent::Load(const Vector& pulls) {
  intercept_ = pulls.tail(problem_.outputs());
  load_({}, Span(pulls));
}

void LocalAscent::Step() {
  const double merges = replicas_.merges_per_epoch();
  const double end = std::min((std::round(position_ * merges) + 1) / merges, 1.0);
  const auto [visited, gaps, objectives, unused] =
      run_leg_({epochs_, position_, end}, Span(intercept_));
  oracle_.effort().rows_visited += static_cast<std::int64_t>(visited);
  intercept_ = AsVector(replicas_.Copy(0).last(problem_.outputs()));
  gap_sum_ += gaps;
  objective_sum_ += objectives;
  position_ = end;
  if (position_ < 1) return;

  // The samples were taken along the way, so on average they are half an epoch old.
  const double gap = std::max(gap_sum_, 1e-300);
  relative_gap_ = gap / std::abs(objective_sum_) * std::clamp(gap / sampled_gap_, 0.1, 1.0);
  sampled_gap_ = gap;
  rows_.MoveAnchor(Span(intercept_));
  ++epochs_;
  position_ = gap_sum_ = objective_sum_ = 0;
}

std::optional<Outlook> LocalAscent::outlook() const { return Outlook{std::nullopt, relative_gap_}; }

// The coordinator's own copy, in the order of a point.
const Vector& LocalAscent::Pulls() {
  const In copy = replicas_.Copy(0);
  result_ = AsVector(copy);
  if (!problem_.matrix().sparse()) {
    for (std::int64_t j = 0; j < problem_.matrix().columns; ++j) {
      for (int k = 0; k < problem_.outputs(); ++k) {
        result_[j * problem_.outputs() + k] = copy[Place(j, k)];
      }
    }
  }
  return result_;
}

const Vector& LocalAscent::Result() {
  Pulls();
  rows_.ToPrimal(result_);
  return result_;
}

void LocalAscent::Serialize(State& state) {
  Pulls();
  state("pulls", result_);
  if (state.loading()) Load(result_);
  state("intercept", intercept_)("rows", rows_)("epochs", epochs_)("position", position_);
  state("gap_sum", gap_sum_)("objective_sum", objective_sum_)("idle_visits", idle_table_);
  state("sampled_gap", sampled_gap_)("relative_gap", relative_gap_);
}

// Copies are laid out as the kernels want them.
std::int64_t LocalAscent::Place(std::int64_t column, int output) const {
  const MatrixView& matrix = problem_.matrix();
  return matrix.sparse() ? column * problem_.outputs() + output : output * matrix.columns + column;
}

Totals LocalAscent::AnswerLoad(const NoRequest& /*request*/, In pulls, Out /*out*/) {
  const int outputs = problem_.outputs();
  const LossTraits& traits = problem_.loss().traits();
  if (replicas_.worth_easing() && traits.smooth && !traits.log_link && replicas_.factors().empty())
    EaseCopies();
  replicas_.Load(pulls);
  for (int thread = 0; thread < replicas_.threads(); ++thread) {
    lanes_[thread].scores.resize(outputs);
    lanes_[thread].changes.resize(outputs);
    if (rows_.threshold() > 0) lanes_[thread].weights.resize(pulls.size());
    if (problem_.matrix().sparse()) continue;
    for (std::int64_t j = 0; j < problem_.matrix().columns; ++j) {
      for (int k = 0; k < outputs; ++k)
        replicas_.Copy(thread)[Place(j, k)] = pulls[j * outputs + k];
    }
  }
  order_.resize(problem_.rows().size());
  awake_.reserve(order_.size());
  idle_visits_.resize(order_.size());
  return {};
}

// A' A is at most the diagonal of the sums of |a_ij| |a_i|_1, which with the loss's largest
// curvature gives each key's load.
void LocalAscent::EaseCopies() {
  const MatrixView& matrix = problem_.matrix();
  const double curvature = rows_.gain() * problem_.loss().traits().curvature_bound;
  Buffer loads(matrix.columns);
  for (const Row row : problem_.rows()) {
    double length = 0;
    ForEachEntry(matrix, row, [&](Column /*key*/, double value) { length += std::abs(value); });
    const double unit = curvature * problem_.weight(row) * length;
    ForEachEntry(matrix, row,
                 [&](Column key, double value) { loads[key] += unit * std::abs(value); });
  }
  coordinator_.team().AllSum(loads);
  replicas_.Ease(loads);
  crowding_.resize(problem_.rows().size());
  for (const Row row : problem_.rows()) {
    double square = rows_.intercept_square();
    double crowded = replicas_.copies() * square;
    ForEachEntry(matrix, row, [&](Column key, double value) {
      square += value * value;
      crowded += replicas_.factors()[key] * value * value;
    });
    crowding_[row] = square > 0 ? crowded / square : 1;
  }
}

void LocalAscent::AddEased(Row row, const double* changes, double* pulls) const {
  const std::int64_t outputs = problem_.outputs();
  const float* const factors = replicas_.factors().data();
  ForEachEntry(problem_.matrix(), row, [=](Column key, double value) {
    for (std::int64_t k = 0; k < outputs; ++k)
      pulls[key * outputs + k] += factors[key] * value * changes[k];
  });
}

Totals LocalAscent::AnswerLeg(const Leg& leg, In intercept, Out /*out*/) {
  if (std::exchange(order_epoch_, leg.epoch) != leg.epoch) {
    std::iota(order_.begin(), order_.end(), Row{0});
    const std::int64_t first_slot = coordinator_.team().rank() * oracle_.rows();
    Draws(seed_, Purpose::kRowOrder, leg.epoch).Shuffle(std::span(order_), first_slot);
  }
  const auto place = [&](double share) { return std::llround(share * std::ssize(order_)); };
  awake_.clear();
  std::copy_if(order_.begin() + place(leg.from), order_.begin() + place(leg.to),
               std::back_inserter(awake_),
               [&](Row row) { return ((leg.epoch + row) & (Period(idle_visits_[row]) - 1)) == 0; });

  const int threads = replicas_.threads();
  const int stages = replicas_.busy_merges_per_merge();
  for (int thread = 0; thread < threads; ++thread) {
    std::ranges::copy(intercept, replicas_.Copy(thread).last(intercept.size()).begin());
    lanes_[thread].totals = {};
  }
  for (int stage = 0; stage < stages; ++stage) {
    const Rows rows = Part(Rows(awake_), stage, stages);
    InParallel(threads,
               [&](int thread) { Ascend(Part(rows, thread, threads), leg.epoch, thread); });
    stage + 1 < stages ? replicas_.MergeBusyKeys() : replicas_.MergeAll();
  }

  Totals totals{static_cast<double>(awake_.size())};
  for (const Lane& lane : lanes_) {
    totals[1] += lane.totals[1];
    totals[2] += lane.totals[2];
  }
  return totals;
}

void LocalAscent::Ascend(Rows rows, std::int64_t epoch, int thread) {
  const MatrixView& matrix = problem_.matrix();
  const int outputs = problem_.outputs();
  const double copies = replicas_.copies();
  // A step less than twice too long still gains. Where the loss has no curvature of its own to
  // set the length, that wins back most of what the caution between copies costs.
  const double crowding = problem_.outline().smooth ? copies : std::max(copies / 1.7, 1.0);
  Lane& lane = lanes_[thread];
  double* const pulls = replicas_.Copy(thread).data();
  double* const intercept = pulls + matrix.columns * outputs;
  double* const weights = lane.weights.empty() ? pulls : lane.weights.data();
  double* const scores = lane.scores.data();
  double* const changes = lane.changes.data();
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Row row = rows[i];
    if (i + 6 < rows.size()) {
      rows_.Prefetch(rows[i + 6]);
      __builtin_prefetch(&idle_visits_[rows[i + 6]]);
    }
    const Rows next = i + 3 < rows.size() ? rows.subspan(i + 3, 1) : Rows();
    if (weights != pulls) RefreshWeights(row, pulls, weights);
    Scores(matrix, {&row, 1}, next, weights, outputs, scores);
    if (outputs == 1 && i + 1 < rows.size()) FetchWeights(matrix, rows[i + 1], pulls);
    for (int k = 0; k < outputs; ++k) scores[k] += intercept[k];
    if ((i + epoch) % kSampleEvery == 0 || oracle_.rows() < 4096) Sample(row, lane);

    const bool moved =
        rows_.Step(row, scores, crowding_.empty() ? crowding : crowding_[row], changes);
    idle_visits_[row] = moved ? 0 : idle_visits_[row] + 1;
    if (!moved) continue;
    if (!crowding_.empty()) AddEased(row, changes, pulls);
    for (int k = 0; k < outputs; ++k) {
      changes[k] *= copies;
      intercept[k] += rows_.intercept_square() * changes[k];
    }
    if (crowding_.empty()) Accumulate(matrix, {&row, 1}, {}, changes, outputs, pulls);
  }
}

void LocalAscent::RefreshWeights(Row row, const double* pulls, double* weights) const {
  ForEachEntry(problem_.matrix(), row, [&](Column column, double /*value*/) {
    for (int k = 0; k < problem_.outputs(); ++k) {
      weights[Place(column, k)] = Shrink(pulls[Place(column, k)], rows_.threshold());
    }
  });
}

// Adds a row's share of the gap, and of F: the penalty is about the mean of -<s, z> / 2.
void LocalAscent::Sample(Row row, Lane& lane) const {
  const Loss& loss = problem_.loss();
  const double target = problem_.target(row);
  const double* const slopes = rows_.Slopes(row);
  const double value = loss.Evaluate(target, lane.scores.data(), lane.changes.data());
  const double alignment = std::inner_product(lane.scores.begin(), lane.scores.end(), slopes, 0.0);
  const double weight = problem_.weight(row) * Period(idle_visits_[row]);
  lane.totals[1] += weight * (value + loss.Conjugate(target, slopes) - alignment);
  lane.totals[2] += weight * (value - alignment / 2);
}

}  // namespace unisum
