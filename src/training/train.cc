#include "unisum/train.h"

#include "training/formulation.h"
#include "training/job.h"
#include "training/make_problem.h"
#include "training/map_keys.h"
#include "training/settings.h"
#include "training/weights.h"

namespace unisum {

Summary WatchedRun(const Dataset& data, const Dataset* test, const TrainOptions& options,
                   const Callbacks& callbacks, Aim aim) {
  Team& team = data.cluster().team();
  const RankMeter meter(team);
  Validate(options);
  const Shard& shard = data.shard();
  const int threads = options.cluster.threads > 0 ? options.cluster.threads : team.cores();
  const ModelRecord model = Formulate(team, shard, options.problem);
  const std::optional<Shard> rescaled = Rescaled(team, shard, model.rescaling);
  const Shard& rows = rescaled ? *rescaled : shard;
  KeyMap keys = MapKeys(team, rows, model, options, threads);
  const std::unique_ptr<Problem> problem =
      MakeProblem(team, rows, model,
                  {TrainingWeights(team, shard, model), threads, options.method.seed,
                   options.problem.levels.value_or(1), keys.Renumber(rows.matrix)});

  std::vector<std::string> notices = {Describe(model, shard, options.problem)};
  if (shard.rounded)
    notices.emplace_back(
        "the features are rounded to single precision; --precision double avoids that");
  const auto identify = [&] { return SettingsOf(team, shard, threads); };
  return Solve({team, keys, *problem, model, options, callbacks, meter, identify, threads, notices,
                test != nullptr ? &test->shard() : nullptr, aim});
}

Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks) {
  return WatchedRun(data, nullptr, options, callbacks, Aim::kModel);
}

Summary Train(const Dataset& data, const Dataset& test, const TrainOptions& options,
              const Callbacks& callbacks) {
  return WatchedRun(data, &test, options, callbacks, Aim::kModel);
}

}  // namespace unisum
