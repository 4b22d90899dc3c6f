#include "unisum/train.h"

#include <algorithm>

#include "kernels/instruction_set.h"
#include "methods/method_table.h"
#include "support/agreement.h"
#include "training/driver.h"
#include "training/formulation.h"
#include "training/held_out.h"
#include "training/settings.h"
#include "training/watched_run.h"
#include "training/weights.h"

namespace unisum {
namespace {

std::int64_t BatchSize(const MethodOptions& options, std::int64_t rows) {
  if (options.batch_size == MethodOptions::kFullBatch) return rows;
  // A larger batch allows no longer default step, so small data sets take smaller ones.
  const std::int64_t fallback = std::clamp<std::int64_t>(rows / 128, 1, 32);
  return std::min(options.batch_size.value_or(fallback), rows);
}

StoppingOptions WithDefaultBudget(StoppingOptions stopping, const MethodEntry& method) {
  if (!stopping.epochs && !stopping.iterations && !stopping.max_seconds) {
    stopping.epochs = method.default_epochs;
  }
  return stopping;
}

// Gives every rank the coordinator's summary, less the model.
void Share(Team& team, Summary& summary) {
  team.Broadcast(BytesOf(summary.status), 0);
  team.Broadcast(BytesOf(summary.last), 0);
  team.Broadcast(BytesOf(summary.resumed_at), 0);
  team.Broadcast(BytesOf(summary.checkpoints), 0);
  team.Broadcast(BytesOf(summary.checkpoint_seconds), 0);
  BroadcastText(team, summary.message);
  BroadcastText(team, summary.exchange);
}

}  // namespace

Summary WatchedRun(const Dataset& data, const Dataset* test, const TrainOptions& options,
                   const Callbacks& callbacks, Aim aim) {
  const Stopwatch stopwatch;
  Validate(options);
  Team& team = data.cluster().team();
  const Shard& shard = data.shard();
  const MethodEntry& entry = FindMethod(options.method.name);
  const int threads = options.cluster.threads > 0 ? options.cluster.threads : team.cores();
  auto model = std::make_shared<ModelRecord>(Formulate(team, shard, options.problem));

  LinearProblem problem(shard, MakeLoss(model->loss, static_cast<int>(model->classes.size())),
                        TrainingWeights(team, shard, *model), model->has_intercept, threads);
  const Space space(problem.outline().shape);
  const Regulariser regulariser(space, model->l2, model->l1, model->constraint);
  Coordinator coordinator(team, callbacks.stop_requested);
  Oracle oracle(coordinator, problem, BatchSize(options.method, shard.total_rows),
                options.method.seed);
  Certifier certifier(coordinator, problem, regulariser);
  const Context context{coordinator, problem, oracle, certifier, space, regulariser, options};
  const std::unique_ptr<Method> method = entry.make(context);

  std::optional<HeldOut> held_out;
  Watch watch;
  if (test != nullptr) {
    held_out.emplace(team, test->shard(), *model, threads);
    watch.test_loss.emplace(coordinator, held_out->problem());
  }
  if (aim == Aim::kCurves) watch.training_loss.emplace(coordinator, problem);

  const Stopwatch fingerprinting;
  const Settings settings =
      options.saving.checkpoint.empty()
          ? Settings()
          : SettingsOf(team, shard, *model, options.method, method->exchange(), threads);
  const double fingerprint_seconds = settings.empty() ? 0 : fingerprinting.seconds();

  Summary summary;
  coordinator.Run([&] {
    Checkpointer checkpointer(options.saving, settings, *model, callbacks);
    Vector start;
    if (!options.method.init.empty() && !checkpointer.resumes()) {
      start = AsVector(In(ReadStart(options.method.init, *model)));
      regulariser.Project(start);
    }
    if (callbacks.notice) callbacks.notice(Describe(*model, shard, options.problem));
    if (callbacks.notice && shard.rounded) {
      callbacks.notice(
          "the features are rounded to single precision; --precision double avoids that");
    }
    Driver driver(context, *method, WithDefaultBudget(options.stopping, entry), callbacks, watch,
                  checkpointer, stopwatch);
    summary = driver.Run(std::move(start));
    summary.checkpoints = checkpointer.count();
    summary.checkpoint_seconds = fingerprint_seconds + checkpointer.seconds();
    summary.exchange = method->exchange();
    const Vector& result = driver.result();
    model->point.assign(result.begin(), result.end());
  });

  Share(team, summary);
  summary.method = entry.usage;
  summary.instruction_set = InstructionSet();
  summary.threads = threads;
  if (summary.status != Status::kDiverged) {
    model->point.resize(space.size());
    team.Broadcast(std::as_writable_bytes(std::span(model->point)), 0);
    summary.model = Model(model);
  }
  return summary;
}

Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks) {
  return WatchedRun(data, nullptr, options, callbacks, Aim::kModel);
}

Summary Train(const Dataset& data, const Dataset& test, const TrainOptions& options,
              const Callbacks& callbacks) {
  return WatchedRun(data, &test, options, callbacks, Aim::kModel);
}

}  // namespace unisum
