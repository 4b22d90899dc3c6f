#include "methods/adam/replicated_iterate.h"

#include <cmath>

namespace unisum {

ReplicatedIterate::ReplicatedIterate(const Context& context, std::unique_ptr<AdamSchedule> schedule,
                                     int stride, ReplicaState::Kind moments)
    : AdamIterate(context, std::move(schedule)),
      adam_(context.problem,
            context.regulariser.On(Space(context.space.whole(), context.space.threads())),
            schedule_->basis()),
      sampler_(context.problem, context.options.method.seed),
      state_(context.coordinator, std::ssize(context.problem.rows())),
      lengths_(stride) {
  state_.Keep("point", point_, ReplicaState::Kind::kSame);
  adam_.ForEachMoment(
      [&](const std::string& name, Vector& moment) { state_.Keep(name, moment, moments); });
}

void ReplicatedIterate::StartAt(const Vector& point) {
  point_ = point;
  start_();
  if (schedule_->averages()) average_.Start(point);
  estimate_ = {.relative_gap = CheckIsDue() ? 0 : kInfinity};
}

void ReplicatedIterate::AnswerStart() {
  point_.conservativeResize(space().size());
  context_.coordinator.comm().Broadcast(std::as_writable_bytes(Span(point_)), 0);
  gradient_ = space().Zero();
  adam_.Start();
  StartReplica();
}

// A check sends whole vectors, so the steps' own losses stand in for it once an epoch.
void ReplicatedIterate::Step() {
  Effort& effort = context_.oracle.effort();
  const double epochs_before = context_.oracle.epochs();
  for (Eigen::Index i = 0; i < lengths_.size(); ++i)
    lengths_[i] = schedule_->Length(steps_ + 1 + i);
  const Totals totals = step_({steps_ + 1, effort.batches_drawn}, Span(lengths_));
  const Visited visited{totals[0], std::llround(totals[1])};
  steps_ += lengths_.size();
  effort.batches_drawn += lengths_.size();
  effort.rows_visited += visited.rows;
  if (schedule_->averages()) average_.Add(space(), point_, schedule_->Weight(steps_));

  since_report_.loss += visited.loss;
  since_report_.rows += visited.rows;
  estimate_ = {.relative_gap = CheckIsDue() || !std::isfinite(visited.loss) ? 0 : kInfinity};
  if (std::floor(context_.oracle.epochs()) == std::floor(epochs_before)) return;
  const auto [loss, rows] = std::exchange(since_report_, {});
  estimate_.objective = loss / static_cast<double>(rows) + adam_.regulariser().Value(point_);
}

Totals ReplicatedIterate::AnswerStep(const Request& request, In lengths, Out /*out*/) {
  const Visited visited = Take({request.first_step, request.first_batch, lengths});
  return {visited.loss, static_cast<double>(visited.rows)};
}

// For --tol: once an epoch, or as seldom as keeps the checks to a small share of the traffic.
bool ReplicatedIterate::CheckIsDue() const {
  constexpr std::int64_t kStepBytesPerCheckByte = 8;
  const StoppingOptions& stopping = context_.options.stopping;
  if (stopping.tol == 0 || stopping.check_every) return false;
  const std::int64_t check_bytes = 2 * point_.size() * std::int64_t{sizeof(double)};
  const std::int64_t iterations = kStepBytesPerCheckByte * check_bytes / BytesPerIteration();
  const std::int64_t period =
      std::max(context_.oracle.batches_per_epoch(), iterations * lengths_.size());
  return steps_ % period < lengths_.size();
}

void ReplicatedIterate::SerializeVectors(State& state) {
  state("average", average_)("loss_sum", since_report_.loss)("loss_rows", since_report_.rows);
  state_.Serialize(state);
}

}  // namespace unisum
