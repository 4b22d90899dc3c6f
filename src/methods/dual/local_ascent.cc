#include "methods/dual/local_ascent.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "kernels/row_products.h"
#include "support/random.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr std::size_t kSampleEvery = 8;

// A row that has stayed at a bound for a while is visited only every 4 or 16 epochs.
int Period(double idle_visits) { return idle_visits < 2 ? 1 : idle_visits < 3 ? 4 : 16; }

// Overshoot grows from merge to merge, so it is looked for early in a round, and then now and then.
bool IsWatched(unsigned stage) { return std::has_single_bit(stage) || stage % 16 == 0; }

// l2 n / the loss's greatest curvature. A step on a row of squared length q corrects the share
// q / (inertia + q) of its error.
double Inertia(const Context& context) {
  const LossTraits& loss = context.linear().loss().traits();
  const double ridge =
      context.regulariser.strong_convexity() * static_cast<double>(context.oracle.rows());
  return loss.smooth ? ridge / loss.curvature_bound : 0;
}

// The intercept's feature need only be long enough to give its key a great load. Any more slows
// every step, and with several workers overloads that key; but a feature far shorter than the rows
// holds up the anchor. A loss with no bound on its curvature counts as having a large one.
double InterceptSquare(double inertia, double typical_square, std::int64_t rows, int workers) {
  constexpr double kLeastShareOfRow = 0.01;
  // The loads that took the fewest epochs on text. A shared key bears less.
  constexpr double kLoneLoad = 1600;
  constexpr double kSharedLoad = 700;
  const double load = workers == 1 ? kLoneLoad : kSharedLoad;
  return std::max(load * (inertia + typical_square / 10) / static_cast<double>(rows),
                  kLeastShareOfRow * typical_square);
}

}  // namespace

MergeSchedule ScheduleOfMerges(const Context& context, double typical_square) {
  return {context.coordinator.comm(),
          context.exchange.map(),
          context.problem.traits(),
          context.linear().threads(),
          {Inertia(context), typical_square}};
}

LocalAscent::LocalAscent(const Context& context)
    : context_(context),
      problem_(context.linear()),
      seed_(context.options.method.seed),
      inertia_(Inertia(context)),
      rows_(context),
      schedule_(ScheduleOfMerges(context, rows_.typical_square())),
      replicas_(context_.exchange, schedule_, problem_.threads()),
      workspaces_(problem_.threads()) {
  rows_.LimitInterceptSquare(InterceptSquare(inertia_, rows_.typical_square(),
                                             context_.oracle.rows(), schedule_.workers()));
}

void LocalAscent::Start(const Vector& point) {
  context_.space.Free(point, intercept_);
  const std::optional<Vector> dual_sum = rows_.Start(point);
  load_({}, dual_sum ? &*dual_sum : nullptr);
  has_result_ = false;
}

void LocalAscent::Step() {
  const double rounds = schedule_.rounds();
  const double end = std::min((std::round(position_ * rounds) + 1) / rounds, 1.0);
  const auto [visited, gaps, objectives, unused] =
      run_round_({epochs_, position_, end, caution_}, Span(intercept_));
  context_.oracle.effort().rows_visited += static_cast<std::int64_t>(visited);
  intercept_ = AsVector(replicas_.Copy(0).last(problem_.outputs()));
  gap_sum_ += gaps;
  objective_sum_ += objectives;
  position_ = end;
  has_result_ = false;
  if (position_ == 1) EndEpoch();
}

void LocalAscent::EndEpoch() {
  // The samples were taken along the way, so on average they are half an epoch old.
  const double gap = std::max(gap_sum_, 1e-300);
  relative_gap_ = gap / std::abs(objective_sum_) * std::clamp(gap / sampled_gap_, 0.1, 1.0);
  sampled_gap_ = gap;
  ++epochs_;
  // Merges over links round to single precision. That is soon nothing beside the gap, unless the
  // first changes were far greater than the weights; so now and then v is formed afresh.
  constexpr std::int64_t kEpochsBetweenRepairs = 32;
  if (epochs_ % kEpochsBetweenRepairs == 0 && !context_.exchange.map().direct()) {
    const Vector dual_sum = rows_.DualSum(intercept_);
    load_({}, &dual_sum);
    rows_.FitAnchor(intercept_);
  }
  rows_.MoveAnchor(Span(intercept_));
  position_ = gap_sum_ = objective_sum_ = 0;
}

std::optional<ProgressEstimate> LocalAscent::progress_estimate() const {
  return ProgressEstimate{std::nullopt, relative_gap_};
}

void LocalAscent::CollectDualSum(Vector& dual_sum) {
  context_.space.Resize(dual_sum);
  collected_ = Span(dual_sum);
  collect_();
}

const Vector& LocalAscent::Result() {
  if (std::exchange(has_result_, true)) return result_;
  CollectDualSum(result_);
  rows_.ToPrimal(result_);
  return result_;
}

void LocalAscent::Serialize(State& state) {
  Vector dual_sum;
  if (!state.loading()) CollectDualSum(dual_sum);
  state("pulls", dual_sum);
  if (state.loading()) load_({}, &dual_sum);
  state.Common("intercept", intercept_)("rows", rows_)("epochs", epochs_)("position", position_);
  state("gap_sum", gap_sum_)("objective_sum", objective_sum_)("idle_visits", idle_table_);
  state("sampled_gap", sampled_gap_)("relative_gap", relative_gap_);

  // Format 1 has neither of these, and its intercept's feature may have another length.
  const bool has_more = !state.loading() || state.Has("caution");
  double square = has_more ? rows_.intercept_square() : NAN;
  if (has_more) state("caution", caution_)("intercept_square", square);
  if (square != rows_.intercept_square()) rows_.FitAnchor(intercept_);
}

// Copies are laid out as the kernels want them.
std::int64_t LocalAscent::Place(std::int64_t column, int output) const {
  const MatrixView& matrix = problem_.matrix();
  return matrix.sparse() ? column * problem_.outputs() + output : output * matrix.columns + column;
}

// Between a point and a copy of it.
void LocalAscent::Transpose(In from, Out to, bool to_copy) const {
  const int outputs = problem_.outputs();
  for (std::int64_t j = 0; j < problem_.matrix().columns; ++j) {
    for (int k = 0; k < outputs; ++k) {
      const std::int64_t in_point = j * outputs + k;
      to[to_copy ? Place(j, k) : in_point] = from[to_copy ? in_point : Place(j, k)];
    }
  }
}

void LocalAscent::AnswerLoad(In dual_sum, Out /*sum*/) {
  if (problem_.matrix().sparse() || dual_sum.empty()) {
    replicas_.Load(dual_sum);
  } else {
    Buffer copy(dual_sum.begin(), dual_sum.end());
    Transpose(dual_sum, copy, /*to_copy=*/true);
    replicas_.Load(copy);
  }
  for (Workspace& workspace : workspaces_) {
    workspace.scores.resize(problem_.outputs());
    workspace.changes.resize(problem_.outputs());
    if (rows_.threshold() > 0) workspace.weights = Pages<double>(replicas_.Copy(0).size());
  }
  idle_visits_.resize(problem_.rows().size());
}

void LocalAscent::AnswerCollect() {
  const bool in_place = context_.exchange.in_place();
  const Out held = in_place ? collected_ : context_.exchange.HeldPoint(replicas_.Copy(0).size());
  replicas_.Store(held);
  if (!problem_.matrix().sparse()) Transpose(replicas_.Copy(0), held, /*to_copy=*/false);
  if (!in_place) context_.exchange.Zero(collected_);  // For the keys that no row uses.
  context_.exchange.Collect(held, collected_);
}

Totals LocalAscent::AnswerRound(const Round& round, In intercept, Out /*out*/) {
  if (round.caution != scaled_for_) Scale(round.caution);
  replicas_.SetFree(intercept);
  const int threads = replicas_.threads();
  InParallel(threads, [&](int thread) { ChooseRows(round, thread); });
  order_epoch_ = round.epoch;

  const int stages = 1 << schedule_.levels();
  for (int stage = 0; stage < stages; ++stage) {
    InParallel(threads, [&](int thread) {
      const std::vector<std::int64_t>& starts = workspaces_[thread].stage_starts;
      replicas_.RunStage(thread, {starts[stage], starts[stage + 1]},
                         [&](Range visits) { Ascend(visits, round.epoch, thread); });
    });
    replicas_.MergeAfter(stage + 1);
    if (IsWatched(stage + 1)) WatchForOvershoot(stage + 1 == stages);
  }

  Totals totals{};
  for (const Workspace& workspace : workspaces_)
    AsVector(Out(totals)) += AsVector(In(workspace.totals));
  return totals;
}

void LocalAscent::Scale(double caution) {
  caution_ = scaled_for_ = caution;
  replicas_.Scale(caution, rows_.intercept_square(), context_.oracle.rows());
  rows_.ForgetSquares();
}

// Loads are by key, and do not show keys that move together. Those make the workers correct one
// error several times over, and a merge then gives back some of the dual that their steps gained.
// The caution never falls again, as one round that overshoots can undo many that gained.
void LocalAscent::WatchForOvershoot(bool ends_round) {
  constexpr double kCautionFactor = 4;
  constexpr double kMostCaution = 1e9;  // By then each s is m, where nothing can overshoot.
  // At 1 nothing is gained. The share swings at first, so until the round's end it may go that far.
  const double harmful_share = ends_round ? 0.7 : 1;
  if (schedule_.workers() == 1 || !context_.exchange.map().renumbered()) return;
  std::array<double, 2> sums = {0, replicas_.TakeExcess()};
  for (Workspace& workspace : workspaces_) sums[0] += std::exchange(workspace.gain, 0.0);
  context_.coordinator.comm().AllSum(sums);
  gained_ += sums[0];
  given_back_ += sums[1];

  const bool overshoots = given_back_ > harmful_share * gained_ && caution_ < kMostCaution;
  if (overshoots) {
    if (!ends_round) replicas_.MergeAll();
    replicas_.TakeExcess();
    Scale(caution_ * kCautionFactor);
  }
  if (overshoots || ends_round) gained_ = given_back_ = 0;
}

void LocalAscent::ChooseRows(const Round& round, int thread) {
  Workspace& workspace = workspaces_[thread];
  if (order_epoch_ != round.epoch) {
    workspace.order.clear();
    ForEachRowOfThread(std::ssize(problem_.rows()), thread, replicas_.threads(),
                       [&](Row row) { workspace.order.push_back(row); });
    const std::int64_t worker = context_.coordinator.comm().rank() * replicas_.threads() + thread;
    Draws(seed_, Purpose::kRowOrder, round.epoch)
        .Shuffle(std::span(workspace.order), worker * context_.oracle.rows());
  }
  const auto place = [&](double share) {
    return std::llround(share * std::ssize(workspace.order));
  };
  workspace.awake.clear();
  workspace.awake.reserve(workspace.order.size());
  std::copy_if(
      workspace.order.begin() + place(round.from), workspace.order.begin() + place(round.to),
      std::back_inserter(workspace.awake),
      [&](Row row) { return ((round.epoch + row) & (Period(idle_visits_[row]) - 1)) == 0; });
  workspace.totals = {static_cast<double>(workspace.awake.size())};
  CutIntoStages(workspace);
}

// The workers wait for each other after a stage, so stages get equal work, not equally many rows.
void LocalAscent::CutIntoStages(Workspace& workspace) const {
  constexpr std::int64_t kEntriesPerStep = 30;  // What the step itself costs.
  const MatrixView& matrix = problem_.matrix();
  const std::int64_t stages = std::int64_t{1} << schedule_.levels();
  workspace.stage_starts.assign(stages + 1, std::ssize(workspace.awake));
  workspace.stage_starts[0] = 0;
  if (stages == 1) return;
  const auto work = [&](Row row) {
    return matrix.offsets[row + 1] - matrix.offsets[row] + kEntriesPerStep;
  };
  std::int64_t total = 0;
  for (const Row row : workspace.awake) total += work(row);
  std::int64_t done = 0;
  for (std::int64_t i = 0, stage = 1; i < std::ssize(workspace.awake);
       done += work(workspace.awake[i++])) {
    while (done * stages >= total * stage) workspace.stage_starts[stage++] = i;
  }
}

// The sum over the row of s a^2.
double LocalAscent::ScaledSquare(Row row) const {
  // A step less than twice too long still gains. Where each s is m, and the loss has no curvature
  // of its own to set the length, that wins back most of what the caution costs.
  constexpr double kOverRelaxation = 1.7;
  const double intercept = replicas_.free_scaling() * rows_.intercept_square();
  if (!replicas_.scalings().empty())
    return ScaledSquaredNorm(problem_.matrix(), row, replicas_.scalings()) + intercept;
  const double scaling = replicas_.uniform_scaling();
  const double square = scaling * problem_.SquaredNorm(row) + intercept;
  return problem_.traits().smooth ? square : square / std::min(scaling, kOverRelaxation);
}

void LocalAscent::Ascend(Range visits, std::int64_t epoch, int thread) {
  const MatrixView& matrix = problem_.matrix();
  const int outputs = problem_.outputs();
  const KeyFactors scalings = replicas_.scalings();
  const double intercept_gain = replicas_.free_scaling() * rows_.intercept_square();
  Workspace& workspace = workspaces_[thread];
  const Rows rows = workspace.awake;
  double* const dual_sum = replicas_.Copy(thread).data();
  double* const intercept = dual_sum + matrix.columns * outputs;
  double* const weights = workspace.weights.empty() ? dual_sum : workspace.weights.data();
  double* const scores = workspace.scores.data();
  double* const changes = workspace.changes.data();

  for (std::size_t i = visits.begin; i < static_cast<std::size_t>(visits.end); ++i) {
    const Row row = rows[i];
    if (i + 6 < rows.size()) {
      rows_.Prefetch(rows[i + 6]);
      __builtin_prefetch(&idle_visits_[rows[i + 6]]);
    }
    const Rows next = i + 3 < rows.size() ? rows.subspan(i + 3, 1) : Rows();
    if (weights != dual_sum) RefreshWeights(row, dual_sum, weights);
    Scores(matrix, {&row, 1}, next, weights, intercept, outputs, scores);
    if (outputs == 1 && i + 1 < rows.size()) FetchWeights(matrix, rows[i + 1], dual_sum);

    if ((i + epoch) % kSampleEvery == 0 || context_.oracle.rows() < 4096) Sample(row, workspace);

    const double square = rows_.Square(row, [&] { return ScaledSquare(row); });
    const bool moved = rows_.Step(row, scores, square, changes);
    idle_visits_[row] = moved ? 0 : idle_visits_[row] + 1;
    if (!moved) continue;
    for (int k = 0; k < outputs; ++k) {
      workspace.gain += (square + inertia_ / problem_.weight(row)) * changes[k] * changes[k];
      intercept[k] += intercept_gain * changes[k];
      changes[k] *= replicas_.uniform_scaling();
    }
    if (scalings.empty()) {
      Accumulate(matrix, {&row, 1}, {}, changes, outputs, dual_sum);
    } else {
      AccumulateScaled(matrix, row, scalings, changes, outputs, dual_sum);
    }
  }
}

void LocalAscent::RefreshWeights(Row row, const double* dual_sum, double* weights) const {
  ForEachEntry(problem_.matrix(), row, [&](Column column, double /*value*/) {
    for (int k = 0; k < problem_.outputs(); ++k) {
      weights[Place(column, k)] = Shrink(dual_sum[Place(column, k)], rows_.threshold());
    }
  });
}

// Adds a row's share of the gap, and of F: the penalty is about the mean of -<s, z> / 2.
void LocalAscent::Sample(Row row, Workspace& workspace) const {
  const RowLoss loss = problem_.loss(row);
  const double* const duals = rows_.Duals(row);
  const double value = loss.Evaluate(workspace.scores.data(), workspace.changes.data());
  const double alignment =
      std::inner_product(workspace.scores.begin(), workspace.scores.end(), duals, 0.0);
  const double weight = problem_.weight(row) * Period(idle_visits_[row]);
  workspace.totals[1] += weight * (value + loss.Conjugate(duals) - alignment);
  workspace.totals[2] += weight * (value - alignment / 2);
}

}  // namespace unisum
