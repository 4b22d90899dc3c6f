#include "training/advice/shortfall.h"

#include <fmt/format.h>

#include <cmath>

namespace unisum {
namespace {

std::string WhatIsKnown(const Ending& ending) {
  const double tol = ending.tol;
  const Progress& last = ending.last;
  if (last.gap) {
    return fmt::format("a relative gap of {:.2g}, short of --tol {:g}",
                       *last.gap / std::abs(last.objective), tol);
  }
  if (ending.proves)
    return fmt::format("F = {:.6g} and no proven bound on the optimum", last.objective);
  return fmt::format("the gradient mapping at {:.2g} of its first value, short of --tol {:g}",
                     ending.fall_in_gradient, tol);
}

std::string AdviceOnScales(const Ending& ending) {
  return ending.imbalance +
         ", and this method is slow on columns of such sizes; use --standardize, or --method auto";
}

std::string WhatWouldHelp(const Ending& ending, const TrainOptions& options) {
  if (!ending.imbalance.empty()) return AdviceOnScales(ending);
  const bool unproven = ending.proves && !ending.last.gap;
  if (ending.budget_spent) {
    return fmt::format("raise --epochs, --iterations or --max-seconds{}{}",
                       options.method.name != "auto" ? ", or use --method auto" : "",
                       unproven ? ", or give --l2 a value above 0" : "");
  }
  if (!ending.proves) return "scale the columns or raise --l2";
  return std::string(unproven ? "" : "raise --tol, ") +
         "subtract any large offsets from the columns and labels, leave out columns that nearly "
         "repeat others, or raise --l2";
}

}  // namespace

std::string ExplainDivergence(const Ending& ending, const TrainOptions& options,
                              std::optional<double> default_step) {
  const std::optional<double> step = options.method.step;
  std::string advice = ending.imbalance.empty() ? "scale the columns and labels to a moderate size"
                                                : AdviceOnScales(ending);
  if (step && default_step && std::isnormal(*default_step) && *default_step < *step) {
    advice = fmt::format("--step {:.2g} would do; or leave --step out, or use --method auto",
                         *default_step);
  } else if (step) {
    advice = fmt::format("use a --step below {:g}, leave it out, or use --method auto", *step);
  }
  return fmt::format("diverged: the objective is {:.3g} after {} iterations; {}",
                     ending.last.objective, ending.last.iterations, advice);
}

std::string ExplainDeviance(const Ending& ending, const TrainOptions& options, double least_loss) {
  constexpr double kNotableShare = 0.01;
  const double share = ending.last.gap.value_or(0) / (ending.last.objective - least_loss);
  if (!ending.budget_spent || !(share > std::max(kNotableShare, ending.tol))) return "";
  return fmt::format(
      "F is within --tol, but most of it is a constant of the loss, and the deviance may "
      "still fall by {:.0f}%; {}",
      100 * std::min(share, 1.0), WhatWouldHelp(ending, options));
}

std::string ExplainShortfall(const Ending& ending, const TrainOptions& options) {
  if (!ending.last.gap && ending.proves && ending.penalised)
    return "the gap overflows, so nothing is proved; scale the columns and labels to a moderate "
           "size";
  if (ending.first_gradient_overflows) {
    return "the gradient at the start overflows, so --tol has nothing to go by; start elsewhere, "
           "or scale the data to a moderate size";
  }
  return fmt::format("{} with {}; {}",
                     ending.budget_spent ? "the budget ran out" : "rounding stopped progress",
                     WhatIsKnown(ending), WhatWouldHelp(ending, options));
}

}  // namespace unisum
