#include "training/solve.h"

#include "cluster/core_placement.h"
#include "formulation/formulation.h"
#include "formulation/model_slices.h"
#include "kernels/instruction_set.h"
#include "methods/method_table.h"
#include "oracle/duality_certifier.h"
#include "storage/model_file.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "training/checkpoints/fingerprint.h"
#include "training/driver.h"
#include "training/rank_reports.h"

namespace unisum {
namespace {

StoppingOptions WithDefaultBudget(const Context& context) {
  StoppingOptions stopping = context.options.stopping;
  if (stopping.epochs || stopping.iterations || stopping.max_seconds) return stopping;
  const Oracle& oracle = context.oracle;
  const MethodEntry method = FindMethod(context.options.method.name, oracle.traits());
  stopping.epochs = context.problem.DefaultEpochs(
      method.default_epochs, method.Can(kBatches) ? oracle.batch_size() : oracle.rows());
  return stopping;
}

std::unique_ptr<Certifier> MakeCertifier(Coordinator& coordinator, Exchange& exchange,
                                         Problem& problem, const Regulariser& regulariser,
                                         const Centring& centring) {
  if (LinearProblem* const linear = problem.linear())
    return std::make_unique<DualityCertifier>(coordinator, exchange, *linear, regulariser,
                                              centring);
  return std::make_unique<Certifier>(coordinator, exchange, problem, regulariser);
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

// A model that a run starts from may have weights at keys that no row uses. They need owners too.
std::optional<ModelRecord> AdoptStart(const Job& job, const std::optional<Resumption>& resumption) {
  KeyMap& keys = job.keys;
  const std::string& init = job.options.method.init;
  if (init.empty()) return std::nullopt;
  if (!resumption) {
    ModelRecord start =
        ReadStart(job.comm, init, job.model, keys.renumbered() ? keys.servers() : 0);
    keys.Adopt(job.comm, start.weights.keys);
    return start;
  }
  if (keys.renumbered())
    keys.Adopt(job.comm, KeysOfStart(job.comm, *resumption, keys.whole(), keys.servers()));
  return std::nullopt;
}

Calibration ReadCalibration(const Job& job, const Resumption& resumption) {
  Calibration calibration = Unmeasured(job.options.method, job.problem.traits());
  OnCoordinator(job.comm, [&] {
    ReadState(resumption.path, [&](State& state) { state("calibration", calibration); });
    Refuse(calibration.batch_size < 1 || calibration.batch_size > job.problem.traits().rows ||
               !(calibration.intercept_step > 0),
           "damaged checkpoint: its batch size or its intercept's step is out of range");
  });
  BroadcastValues(job.comm, calibration);
  return calibration;
}

// The checkpoint's model, if its state is of a solver that this method no longer is, or in other
// units.
std::optional<ModelRecord> ReadRestart(const Job& job, const Resumption& resumption,
                                       const Settings& settings, Method& method) {
  bool recognised = false;
  OnCoordinator(job.comm, [&] {
    if (!SameBasis(resumption.settings, settings)) return;
    ReadState(resumption.path, [&](State& state) {
      state.Within("method", [&] { recognised = method.Recognises(state); });
    });
  });
  BroadcastValues(job.comm, recognised);
  if (recognised) return std::nullopt;
  return ReadModel(job.comm, resumption.path, job.keys.renumbered() ? job.keys.servers() : 0);
}

// Gives every rank the coordinator's summary, less the model.
void Share(Comm& comm, Summary& summary) {
  BroadcastValues(comm, summary.status, summary.last, summary.resumed_at, summary.checkpoints,
                  summary.checkpoint_seconds, summary.staleness);
  BroadcastArray(comm, summary.message);
  BroadcastMessage(comm, summary.route);
}

}  // namespace

Summary Solve(const Job& job) {
  const TrainOptions& options = job.options;
  const std::string placement =
      job.aim == Aim::kModel ? PlacementWarning(job.comm, job.threads) : "";
  const ProblemTraits& traits = job.problem.traits();
  const MethodEntry& entry = FindMethod(options.method.name);

  // Find the checkpoint, or the model to start from.
  const Stopwatch identifying;
  Settings settings;
  if (!options.saving.checkpoint.empty()) {
    settings = SettingsOf(job.model, options);
    settings.merge(job.identify());
  }
  const double identifying_seconds = settings.empty() ? 0 : identifying.seconds();
  const std::optional<Resumption> resumption =
      FindResumption(job.comm, options.saving, settings, job.callbacks);
  std::optional<ModelRecord> start_model = AdoptStart(job, resumption);

  // Build the method and all that it works with, alike on every rank.
  Coordinator coordinator(job.comm, job.callbacks.stop_requested, job.keys.servers());
  Exchange exchange(job.comm, job.keys, job.threads);
  const Space space(job.keys, coordinator.servers(), job.threads);
  const Regulariser regulariser(space, job.model.l2, job.model.l1, job.model.constraint,
                                PenaltiesInSolverUnits(job.comm, job.model));
  const Calibration calibration =
      resumption ? ReadCalibration(job, *resumption)
                 : Calibrate(coordinator, exchange, job.problem, space, options);
  Oracle oracle(coordinator, exchange, job.problem, calibration.batch_size, options.method.seed);
  const std::int64_t staleness = options.cluster.staleness.value_or(4 * job.comm.size());
  if (options.cluster.exchange == "async") oracle.Desynchronise(staleness);
  auto model = std::make_shared<ModelRecord>(WithOwnScales(job.comm, job.keys, job.model));
  const Centring centring(space, model->rescaling);
  Deadline deadline(coordinator);
  const std::unique_ptr<Certifier> certifier =
      MakeCertifier(coordinator, exchange, job.problem, regulariser, centring);
  const Context context{coordinator, exchange,    job.problem,
                        oracle,      *certifier,  space,
                        regulariser, centring,    deadline,
                        options,     calibration, resumption ? resumption->exchange() : ""};
  const std::unique_ptr<Method> method = entry.make(context);
  const std::string exchange_name = settings["--exchange"] =
      oracle.async() ? "async" : method->exchange();
  if (resumption) {
    RequireSameSettings(resumption->path, resumption->settings, settings);
    start_model = ReadRestart(job, *resumption, settings, *method);
  }

  std::optional<Vector> start = job.point != nullptr ? *job.point : std::nullopt;
  if (start_model)
    start = SliceOfModel(job.comm, job.keys, *std::exchange(start_model, {}), job.model);
  Checkpointer checkpointer(coordinator, job.keys, space, options.saving, settings, resumption,
                            *model);
  Buffers buffers(coordinator, job.buffers);
  Watch watch{.draws_curves = job.aim == Aim::kCurves,
              .imbalance = job.imbalance,
              .promised_tol = job.promised_tol};
  if (traits.has_dual) {
    watch.projection.emplace(context);
    if (!context.linear().loss().traits().vanishes)
      watch.least_loss = context.linear().LeastLoss(job.comm);
  }

  if (job.test != nullptr)
    watch.held_out.emplace(coordinator, exchange, space, *job.test, job.model, job.threads);

  std::vector<std::string> troubles;
  const Pass<Status> review(coordinator, exchange, [&](Status status, In point, Out /*sum*/) {
    troubles = job.review(point, status);
    return Totals{};
  });

  // The servers drive it, and the other ranks answer them.
  Summary summary;
  if (job.point != nullptr) job.point->emplace();
  coordinator.Run([&] {
    const Callbacks callbacks = ForServers(coordinator, job.callbacks);
    if (start) regulariser.Project(*start);
    for (const std::string& text : job.notices) {
      if (callbacks.notice) callbacks.notice(text);
    }
    coordinator.OnFirstServer([&] {
      if (!placement.empty() && callbacks.warning) callbacks.warning(placement);
    });
    Driver driver(context, *method, WithDefaultBudget(context), callbacks, watch, checkpointer,
                  buffers, job.meter.stopwatch());
    summary = driver.Run(std::move(start));
    summary.route = method->route();
    summary.checkpoints = checkpointer.count();
    summary.checkpoint_seconds = identifying_seconds + checkpointer.seconds();
    if (const auto& async = oracle.async())
      summary.staleness = {staleness, async->schedule().oldest_applied(),
                           async->schedule().dropped()};
    const bool finished = summary.status == Status::kConverged || summary.status == Status::kBudget;
    if (job.review && finished) review(summary.status, &driver.result());
    if (job.point != nullptr) {
      *job.point = driver.result();
    } else {
      SetFromSlices(*model, job.comm, job.keys, space, driver.result());
    }
  });

  // Every rank gets the summary and the model.
  RankStatistics statistics = coordinator.statistics();
  statistics.bytes_served += exchange.bytes_served();
  statistics.rounds += exchange.rounds();
  job.meter.Report(statistics, std::ssize(job.problem.rows()), summary);
  Share(job.comm, summary);
  if (job.review) {
    OnCoordinator(job.comm, [&] {
      if (job.callbacks.warning) std::ranges::for_each(troubles, job.callbacks.warning);
    });
  }
  summary.exchange = exchange_name;
  summary.servers = job.keys.servers();
  summary.method = entry.usage;
  if (summary.route.empty()) summary.route = {summary.method};
  summary.instruction_set = InstructionSet();
  summary.threads = job.threads;
  if (summary.status != Status::kDiverged && job.point == nullptr) {
    ShareModel(job.comm, job.keys, options.cluster.slices_model, *model);
    summary.model = Model(model);
  }
  return summary;
}

}  // namespace unisum
