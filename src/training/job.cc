#include "training/job.h"

#include "cluster/duality_certifier.h"
#include "kernels/instruction_set.h"
#include "methods/method_table.h"
#include "support/agreement.h"
#include "training/defaults.h"
#include "training/driver.h"
#include "training/formulation.h"
#include "training/settings.h"

namespace unisum {
namespace {

std::unique_ptr<Certifier> MakeCertifier(Coordinator& coordinator, Problem& problem,
                                         const Regulariser& regulariser) {
  auto* const linear = dynamic_cast<LinearProblem*>(&problem);
  if (linear != nullptr)
    return std::make_unique<DualityCertifier>(coordinator, *linear, regulariser);
  return std::make_unique<Certifier>(coordinator, problem, regulariser);
}

Vector GivenStart(const Job& job, const Context& context) {
  Vector start =
      AsVector(In(ReadStart(job.options.method.init, job.model))).head(context.space.size());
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
  BroadcastText(team, summary.message);
  BroadcastText(team, summary.exchange);
}

}  // namespace

Summary Solve(const Job& job) {
  const TrainOptions& options = job.options;
  const Callbacks& callbacks = job.callbacks;
  const Outline& outline = job.problem.outline();
  const MethodEntry& entry = FindMethod(options.method.name);
  const Space space(outline.shape, job.threads);
  const Regulariser regulariser(space, job.model.l2, job.model.l1, job.model.constraint);
  Coordinator coordinator(job.team, callbacks.stop_requested);
  Oracle oracle(coordinator, job.problem, BatchSize(options.method, outline), options.method.seed);
  const std::unique_ptr<Certifier> certifier = MakeCertifier(coordinator, job.problem, regulariser);
  const Context context{coordinator, job.problem, oracle, *certifier, space, regulariser, options};
  const std::unique_ptr<Method> method = entry.make(context);
  Watch watch{.draws_curves = job.aim == Aim::kCurves};
  if (job.test != nullptr) watch.test_loss.emplace(coordinator, *job.test);

  const Stopwatch identifying;
  Settings settings;
  if (!options.saving.checkpoint.empty()) {
    settings = SettingsOf(job.model, options, method->exchange());
    settings.merge(job.identify());
  }
  const double identifying_seconds = settings.empty() ? 0 : identifying.seconds();

  auto model = std::make_shared<ModelRecord>(job.model);
  Summary summary;
  coordinator.Run([&] {
    Checkpointer checkpointer(options.saving, settings, job.model, callbacks);
    Vector start;
    if (!options.method.init.empty() && !checkpointer.resumes()) start = GivenStart(job, context);
    for (const std::string& text : job.notices) {
      if (callbacks.notice) callbacks.notice(text);
    }
    Driver driver(context, *method, WithDefaultBudget(options, outline), callbacks, watch,
                  checkpointer, job.stopwatch);
    summary = driver.Run(std::move(start));
    summary.checkpoints = checkpointer.count();
    summary.checkpoint_seconds = identifying_seconds + checkpointer.seconds();
    summary.exchange = method->exchange();
    model->SetPoint(Span(driver.result()));
  });

  Share(job.team, summary);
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
