#include "training/job.h"

#include <fmt/format.h>

#include "cluster/duality_certifier.h"
#include "cluster/placement.h"
#include "kernels/instruction_set.h"
#include "methods/method_table.h"
#include "support/agreement.h"
#include "training/defaults.h"
#include "training/driver.h"
#include "training/formulation.h"
#include "training/rank_reports.h"
#include "training/settings.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

std::unique_ptr<Certifier> MakeCertifier(Coordinator& coordinator, Problem& problem,
                                         const Regulariser& regulariser) {
  auto* const linear = dynamic_cast<LinearProblem*>(&problem);
  if (linear != nullptr)
    return std::make_unique<DualityCertifier>(coordinator, *linear, regulariser);
  return std::make_unique<Certifier>(coordinator, problem, regulariser);
}

// Each needs a key of its own.
int ServerCount(const Job& job) {
  const int asked = job.options.cluster.servers;
  if (asked > job.team.size()) {
    throw InputError(fmt::format(
        "--servers is {}, but there {} only {} rank{}; start more with mpirun -n", asked,
        job.team.size() == 1 ? "is" : "are", job.team.size(), job.team.size() == 1 ? "" : "s"));
  }
  return static_cast<int>(
      std::clamp<std::int64_t>(job.problem.outline().shape.penalised_keys, 1, asked));
}

// Calls the caller's functions on the first server alone, and tells the others what they return.
Callbacks ForServers(Coordinator& coordinator, const Callbacks& callbacks) {
  if (coordinator.servers().count() == 1) return callbacks;
  Callbacks shared{.warning = callbacks.warning};
  shared.notice = [&](const std::string& text) {
    coordinator.OnFirstServer([&] {
      if (callbacks.notice) callbacks.notice(text);
    });
  };
  if (!coordinator.servers().Agreed(static_cast<bool>(callbacks.progress))) return shared;
  shared.progress = [&](const Progress& progress) {
    bool goes_on = true;
    coordinator.OnFirstServer([&] { goes_on = callbacks.progress(progress); });
    return coordinator.servers().Agreed(goes_on);
  };
  return shared;
}

Vector GivenStart(const Job& job, const Context& context) {
  Vector start;
  context.coordinator.OnFirstServer([&] {
    start = job.start.empty() ? AsVector(In(ReadStart(job.options.method.init, job.model)))
                              : AsVector(job.start);
    start.conservativeResize(context.space.whole().size());
  });
  start = context.space.Scatter(start);
  context.regulariser.Project(start);
  return start;
}

// Gives every rank the coordinator's summary, less the model.
void Share(Team& team, Summary& summary) {
  team.Broadcast(BytesOf(summary.status), 0);
  team.Broadcast(BytesOf(summary.last), 0);
  team.Broadcast(BytesOf(summary.resumed_at), 0);
  team.Broadcast(BytesOf(summary.checkpoints), 0);
  team.Broadcast(BytesOf(summary.checkpoint_seconds), 0);
  team.Broadcast(BytesOf(summary.staleness), 0);
  BroadcastText(team, summary.message);
}

}  // namespace

Summary Solve(const Job& job) {
  const TrainOptions& options = job.options;
  const std::string crowding =
      job.aim == Aim::kModel ? PlacementWarning(job.team, job.threads) : "";
  const RankMeter meter(job.team);
  const Outline& outline = job.problem.outline();
  const MethodEntry& entry = FindMethod(options.method.name);
  Coordinator coordinator(job.team, job.callbacks.stop_requested, ServerCount(job));
  const Space space(outline.shape, job.threads, &coordinator.servers());
  const Regulariser regulariser(space, job.model.l2, job.model.l1, job.model.constraint);
  Oracle oracle(coordinator, job.problem, BatchSize(options.method, outline), options.method.seed);
  const std::int64_t staleness = options.cluster.staleness.value_or(4 * job.team.size());
  if (options.cluster.exchange == "async") oracle.Desynchronise(staleness);
  const std::unique_ptr<Certifier> certifier = MakeCertifier(coordinator, job.problem, regulariser);
  const Context context{coordinator, job.problem, oracle, *certifier, space, regulariser, options};
  const std::unique_ptr<Method> method = entry.make(context);
  const std::string exchange = oracle.async() ? "async" : method->exchange();
  Buffers buffers(coordinator, job.buffers);
  Watch watch{.draws_curves = job.aim == Aim::kCurves};
  if (job.test != nullptr) watch.test_loss.emplace(coordinator, *job.test);

  const Stopwatch identifying;
  Settings settings;
  if (!options.saving.checkpoint.empty()) {
    settings = SettingsOf(job.model, options, exchange);
    settings.merge(job.identify());
  }
  const double identifying_seconds = settings.empty() ? 0 : identifying.seconds();

  auto model = std::make_shared<ModelRecord>(job.model);
  Summary summary;
  coordinator.Run([&] {
    const Callbacks callbacks = ForServers(coordinator, job.callbacks);
    Checkpointer checkpointer(coordinator, space, options.saving, settings, job.model, callbacks);
    Vector start;
    const bool given = !options.method.init.empty() || !job.start.empty();
    if (given && !checkpointer.resumes()) start = GivenStart(job, context);
    for (const std::string& text : job.notices) {
      if (callbacks.notice) callbacks.notice(text);
    }
    if (!crowding.empty() && callbacks.warning && job.team.is_coordinator())
      callbacks.warning(crowding);
    Driver driver(context, *method, WithDefaultBudget(options, outline), callbacks, watch,
                  checkpointer, buffers, job.stopwatch);
    summary = driver.Run(std::move(start));
    summary.checkpoints = checkpointer.count();
    summary.checkpoint_seconds = identifying_seconds + checkpointer.seconds();
    if (const auto& async = oracle.async())
      summary.staleness = {staleness, async->schedule().oldest_applied(),
                           async->schedule().dropped()};
    const Vector point = space.Gather(driver.result());
    if (job.team.is_coordinator()) model->SetPoint(Span(point));
  });

  meter.Report(coordinator.labour(), std::ssize(job.problem.rows()), summary);
  Share(job.team, summary);
  summary.exchange = exchange;
  summary.servers = coordinator.servers().count();
  summary.method = entry.usage;
  summary.instruction_set = InstructionSet();
  summary.threads = job.threads;
  if (summary.status != Status::kDiverged) {
    model->point.resize(model->size());
    job.team.Broadcast(std::as_writable_bytes(std::span(model->point)), 0);
    summary.model = Model(model);
  }
  return summary;
}

}  // namespace unisum
