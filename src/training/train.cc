#include "unisum/train.h"

#include <fmt/format.h>

#include "data/column_names.h"
#include "formulation/formulation.h"
#include "formulation/make_problem.h"
#include "formulation/map_keys.h"
#include "formulation/row_weights.h"
#include "problems/penalties/constraint.h"
#include "training/advice/troubles.h"
#include "training/checkpoints/fingerprint.h"
#include "training/job.h"
#include "training/selection/choose_l2.h"

namespace unisum {
namespace {

bool IsUnpenalised(const ModelRecord& model) {
  return model.l2 == 0 && model.l1 == 0 &&
         MakeConstraint(model.constraint)->Diameter(2) == kInfinity;
}

// With no penalty the units of the columns are the solver's own affair. A step, a diameter and the
// like are given in the data's units, and a run with no tolerance is an experiment in those.
bool MayChooseUnits(const ModelRecord& model, const TrainOptions& options) {
  const MethodOptions& method = options.method;
  return IsUnpenalised(model) && model.constraint.empty() && options.stopping.tol > 0 &&
         !method.step && !method.diameter && !method.epsilon && method.geometry.empty() &&
         method.mahalanobis.empty();
}

Warnings FindTroubles(const Fit& fit, const Shard& as_read, const ColumnProfile& profile) {
  Warnings warnings = FindFlatColumns(as_read, fit.model);
  const auto add = [&](const Warnings& more) {
    warnings.insert(warnings.end(), more.begin(), more.end());
  };
  if (const auto classes = WeightlessClasses(fit.team, as_read, fit.model); !classes.empty())
    add({"the rows of the class " + Listed(classes) +
         " have no weight, so the model learns never to predict it"});
  if (const auto& rivals = as_read.rival_spellings; !rivals.empty() && !fit.model.classes.empty()) {
    add(
        {fmt::format("the labels {} and {} are the same number, and so one class; if they are two, "
                     "name their column with --categorical",
                     Shown(rivals[0]), Shown(rivals[1]))});
  }
  if (!profile.pooled()) add(FindOddLastRows(fit.team, as_read));
  add(FindDwarfingValues(fit.team, as_read, profile, fit.problem.threads()));
  return warnings;
}

// Its seconds are those of `meter`.
Summary MeteredRun(const Dataset& data, const Dataset* test, const TrainOptions& options,
                   const Callbacks& callbacks, Aim aim, const RankMeter& meter) {
  Team& team = data.cluster().team();
  Validate(options);
  const Shard& shard = data.shard();
  const int threads = options.cluster.threads > 0 ? options.cluster.threads : team.cores();
  ModelRecord model = Formulate(team, shard, options.problem);
  std::vector<std::string> notices = {Describe(model, shard, options.problem)};
  if (shard.rounded)
    notices.emplace_back(
        "the features are rounded to single precision; --precision double avoids that");

  std::optional<ColumnProfile> profile;
  if (model.is_linear() && aim == Aim::kModel) profile.emplace(team, shard);
  const bool minds_units =
      profile && options.method.name != "auto" && !model.rescaling.standardized;
  std::string imbalance = minds_units ? profile->Imbalance(model.has_intercept) : "";
  if (!imbalance.empty() && MayChooseUnits(model, options)) {
    StandardizeFeatures(team, shard, model);
    notices.push_back(
        std::exchange(imbalance, "") +
        ", so the method works on standardized features; with no penalty the optimum is the same");
  }

  const std::optional<Shard> rescaled = Rescaled(team, shard, model.rescaling);
  const Shard& rows = rescaled ? *rescaled : shard;
  KeyMap keys = MapKeys(team, rows, model, options, threads);
  const std::unique_ptr<Problem> problem =
      MakeProblem(team, rows, model,
                  {TrainingWeights(team, shard, model), threads, options.method.seed,
                   options.problem.levels.value_or(1), keys.Renumber(rows.matrix)});

  const auto identify = [&] { return SettingsOf(team, shard, threads); };
  Job job{team,
          keys,
          *problem,
          model,
          options,
          callbacks,
          meter,
          identify,
          threads,
          notices,
          test != nullptr ? &test->shard() : nullptr,
          aim};
  if (!imbalance.empty())
    job.scale_advice =
        imbalance +
        ", and this method is slow on columns of such sizes; use --standardize, or --method auto";
  if (profile && options.stopping.tol > 0) {
    job.find_troubles = [&](In point, Status status) {
      const Fit fit{team, *problem->linear(), model, point};
      Warnings warnings = FindTroubles(fit, shard, *profile);
      const auto add = [&](const Warnings& more) {
        std::ranges::copy(more, std::back_inserter(warnings));
      };
      // These take a few passes' time, for which a run that met --max-seconds has none left.
      if (IsUnpenalised(model) && (status == Status::kConverged || !options.stopping.max_seconds)) {
        add(FindDependentColumns(fit));
        add(FindEndlessWeights(fit));
      }
      if (!options.problem.l2 && model.l2 > 0 && status == Status::kConverged)
        add(FindFlattening(fit, *profile));
      return warnings;
    };
  }
  return Solve(job);
}

Summary TrainWithPenaltyChosen(const Dataset& data, const Dataset* test,
                               const TrainOptions& options, const Callbacks& callbacks) {
  const RankMeter meter(data.cluster().team());
  return MeteredRun(data, test,
                    options.problem.chooses_l2 ? WithChosenL2(data, options, callbacks) : options,
                    callbacks, Aim::kModel, meter);
}

}  // namespace

Summary WatchedRun(const Dataset& data, const Dataset* test, const TrainOptions& options,
                   const Callbacks& callbacks, Aim aim) {
  return MeteredRun(data, test, options, callbacks, aim, RankMeter(data.cluster().team()));
}

Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks) {
  return TrainWithPenaltyChosen(data, nullptr, options, callbacks);
}

Summary Train(const Dataset& data, const Dataset& test, const TrainOptions& options,
              const Callbacks& callbacks) {
  return TrainWithPenaltyChosen(data, &test, options, callbacks);
}

}  // namespace unisum
