// What to tell the user of a run that did not converge: what is known, and what would help.
#pragma once

#include <string>

#include "unisum/train.h"

namespace unisum {

struct Ending {
  Progress last;
  double tol = 0;           // As the user gave it.
  double fall_in_gradient;  // Where there can be no gap: the gradient mapping over its first value.
  bool proves;
  bool penalised;  // Or bounded by a constraint.
  bool budget_spent;
  bool first_gradient_overflows;
  std::string imbalance;
};

// `default_step` is the one that the method would have taken in place of a --step.
std::string ExplainDivergence(const Ending& ending, const TrainOptions& options,
                              std::optional<double> default_step);
// For a fit that is within --tol of F: empty, unless its deviance may be far from the
// least.
std::string ExplainDeviance(const Ending& ending, const TrainOptions& options, double least_loss);
std::string ExplainShortfall(const Ending& ending, const TrainOptions& options);

}  // namespace unisum
