// Which runs a comparison is made of.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "unisum/compare.h"

namespace unisum {

// One method at one step, with the options of its first repeat.
struct Entrant {
  std::string label;
  TrainOptions options;
};

struct Lineup {
  std::vector<std::vector<Entrant>> methods;  // Each at its steps.
  std::vector<std::string> notices;           // On shared options that some methods do not get.
};

// Throws InputError unless every run is valid and every shared option is of use to one.
Lineup LineUp(const CompareOptions& options);

// Runs `work`, and names the contender in any InputError.
void OnBehalfOf(const std::string& label, const std::function<void()>& work);

// Assess, given F at the start and the records of a tight solve, which may be none.
Comparison Assess(std::vector<Trial> runs, const AccuracyOptions& options, double start_objective,
                  std::span<const Progress> tight_solve);

}  // namespace unisum
