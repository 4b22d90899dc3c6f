#include "training/train.h"

#include "formulation/formulation.h"
#include "formulation/row_weights.h"
#include "inference/standard_errors.h"
#include "support/agreement.h"
#include "training/advice/review.h"
#include "training/checkpoints/fingerprint.h"
#include "training/solve.h"

namespace unisum {
namespace {

// A gap of F / n already leaves a weight about one standard error from the optimum. This one leaves
// a negligible part of it for any n, and is still above the rounding of a proof.
constexpr double kToleranceForErrors = 1e-11;

Model WithErrors(Comm& comm, const Shard& rows, ModelRecord fitted, const std::string& kind,
                 const std::vector<std::int64_t>& endless, int threads,
                 const Callbacks& callbacks) {
  FitWithErrors fit = EstimateErrors(comm, rows, fitted, kind, endless, threads);
  OnCoordinator(comm, [&] {
    if (callbacks.notice) std::ranges::for_each(fit.notices, callbacks.notice);
    if (callbacks.warning) std::ranges::for_each(fit.warnings, callbacks.warning);
  });
  fitted.errors = std::move(fit.errors);
  return Model(std::make_shared<ModelRecord>(std::move(fitted)));
}

}  // namespace

// A whole run, from top to bottom. Each stage reads the options, and none but the first changes
// them.
Summary Train(const Dataset& data, const Dataset* test, TrainOptions options,
              const Callbacks& callbacks, Aim aim) {
  Comm& comm = data.cluster().team();
  const Shard& shard = data.shard();
  const RankMeter meter(comm);

  // Settle the options.
  Validate(options);
  if (options.problem.chooses_l2) options = WithChosenL2(data, options, callbacks);
  const int threads = comm.Threads(options.cluster.threads);
  const std::string& errors = options.problem.standard_errors;
  const double promised_tol = options.stopping.tol;
  if (!errors.empty()) {
    options.stopping.tol = std::min(promised_tol, kToleranceForErrors);
    options.cluster.slices_model = false;
  }

  // Settle the model: its loss, its penalties, and the units that the solver sees.
  ModelRecord model = Formulate(comm, shard, options.problem);
  if (!errors.empty()) CheckErrorsAreDefined(model);
  std::vector<std::string> notices = Describe(model, shard, options.problem);
  std::optional<ColumnProfile> profile;
  if (model.is_linear() && aim == Aim::kModel) profile.emplace(comm, shard);
  const bool minds_units =
      profile && options.method.name != "auto" && !model.rescaling.standardized;
  std::string imbalance = minds_units ? profile->Imbalance(model.has_intercept) : "";
  if (!imbalance.empty() && MayChooseUnits(model, options)) {
    StandardizeFeatures(comm, shard, model);
    notices.push_back(
        std::exchange(imbalance, "") +
        ", so the method works on standardized features; with no penalty the optimum is the same");
  }

  // Prepare the rows, and build the problem on them.
  const std::optional<Shard> rescaled = Rescaled(comm, shard, model.rescaling);
  const Shard& rows = rescaled ? *rescaled : shard;
  KeyMap keys = MapKeys(comm, rows, model, options, threads);
  const std::unique_ptr<Problem> problem =
      MakeProblem(comm, rows, model,
                  {TrainingWeights(comm, shard, model), threads, options.method.seed,
                   options.problem.levels.value_or(1), keys.Renumber(rows.matrix)});

  // Solve it, and review the fit.
  Job job{comm, keys, *problem, model, options, callbacks, meter};
  job.identify = [&] { return SettingsOf(comm, shard, threads); };
  job.threads = threads;
  job.notices = std::move(notices);
  job.test = test != nullptr ? &test->shard() : nullptr;
  job.aim = aim;
  job.promised_tol = promised_tol;
  job.imbalance = std::move(imbalance);
  std::vector<std::int64_t> endless;
  if (profile && (options.stopping.tol > 0 || !errors.empty())) {
    job.review = [&](In point, Status status) {
      const Fit fit{comm, *problem->linear(), model, point};
      if (!errors.empty()) endless = ColumnsWithNoOptimum(fit);
      return Review(fit, shard, *profile, options, status);
    };
  }
  Summary summary = Solve(job);
  if (!errors.empty() && summary.model && summary.status != Status::kInterrupted)
    summary.model =
        WithErrors(comm, rows, summary.model->record(), errors, endless, threads, callbacks);
  return summary;
}

Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks) {
  return Train(data, nullptr, options, callbacks, Aim::kModel);
}

Summary Train(const Dataset& data, const Dataset& test, const TrainOptions& options,
              const Callbacks& callbacks) {
  return Train(data, &test, options, callbacks, Aim::kModel);
}

}  // namespace unisum
