#include "training/advice/review.h"

#include <fmt/format.h>

#include "data/column_names.h"
#include "formulation/formulation.h"
#include "formulation/row_weights.h"

namespace unisum {

Warnings Review(const Fit& fit, const Shard& as_read, const ColumnProfile& profile,
                const TrainOptions& options, Status status) {
  Warnings warnings = FindFlatColumns(as_read, fit.model);
  const auto add = [&](const Warnings& more) {
    std::ranges::copy(more, std::back_inserter(warnings));
  };
  if (const auto classes = WeightlessClasses(fit.comm, as_read, fit.model); !classes.empty())
    add({"the rows of the class " + Listed(classes) +
         " have no weight, so the model learns never to predict it"});
  if (const auto& rivals = as_read.rival_spellings; !rivals.empty() && !fit.model.classes.empty())
    add(
        {fmt::format("the labels {} and {} are the same number, and so one class; if they are two, "
                     "name their column with --categorical",
                     Shown(rivals[0]), Shown(rivals[1]))});
  if (!profile.pooled()) add(FindOddLastRows(fit.comm, as_read));
  add(FindDwarfingValues(fit.comm, as_read, profile, fit.problem.threads()));
  // These take a few passes' time, for which a run that met --max-seconds has none left.
  if (status == Status::kConverged || !options.stopping.max_seconds) {
    // The standard errors tell of such columns themselves.
    if (IsUnpenalised(fit.model) && options.problem.standard_errors.empty())
      add(FindDependentColumns(fit));
    add(FindEndlessWeights(fit));
  }
  if (!options.problem.l2 && fit.model.l2 > 0 && fit.model.by_feature.empty() &&
      status == Status::kConverged)
    add(FindFlattening(fit, profile));
  return warnings;
}

}  // namespace unisum
