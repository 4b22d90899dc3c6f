// Methods side by side on one data set.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "unisum/train.h"

namespace unisum {

// A method with settings of its own, which prevail over the shared ones.
struct Contender {
  std::string label;     // Its name in the results; empty for the method's.
  MethodOptions method;  // The seed and the start are always the shared ones.
  std::string exchange;  // Empty for the shared one.
};

// What the error F - F_ref is measured from, and how small it must get.
struct AccuracyOptions {
  std::optional<double> optimum;       // F_ref, if it is known.
  std::optional<double> target;        // As a share of the error at the start; by default 1e-3.
  std::optional<double> target_error;  // Or else as it is.
};

struct CompareOptions {
  std::vector<Contender> methods;
  std::vector<double> steps;  // For each method that takes a step and has none of its own.
  std::int64_t repeats = 1;   // Repeat r = 0, 1, ... adds r to the seed.
  AccuracyOptions accuracy;
  // Each method gets those of the method options that it can honour. With no budget, all runs get
  // 30 epochs. Nothing is saved.
  TrainOptions shared = {.stopping = {.tol = 0}};
};

struct Trial {
  std::string method;          // The contender's label.
  std::optional<double> step;  // Empty for the method's default.
  std::int64_t repeat = 0;
  std::uint64_t seed = 0;
  Status status = Status::kBudget;
  std::vector<Progress> trace;  // Never empty; the last record is the result.

  double error = 0;                   // Of the result; infinite if the run diverged.
  std::optional<Progress> at_target;  // The first record that meets the target.
};

// The quantiles 0.5, 0.05 and 0.95 over the repeats. A run with no value counts as infinite.
struct Band {
  double median = 0;
  double low = 0;
  double high = 0;
};

// The repeats of one method at one step.
struct Standing {
  std::string method;
  std::optional<double> step;
  std::int64_t runs = 0;
  std::int64_t diverged = 0;
  std::int64_t reached = 0;
  Band error;
  Band test_loss;
  Band steps_to_target;
  Band epochs_to_target;
  Band seconds_to_target;
};

struct Reference {
  enum class Source {
    kGiven,  // AccuracyOptions::optimum.
    kAuto,   // A tight solve by the method auto, which no run bettered.
    kRuns,   // The least objective of any run.
  };

  double objective = 0;
  Source source = Source::kRuns;
  std::optional<double> gap;  // A proven upper bound on objective - F*, where one exists.
};

struct Comparison {
  Reference reference;
  double start_objective = 0;
  double target_error = 0;
  std::vector<Trial> runs;  // By method, then step, then repeat.
  std::vector<Standing> summary;
  std::vector<std::string> warnings;
};

// Each throws InputError for options that are wrong whatever the data.
void Validate(const AccuracyOptions& options);
void Validate(const CompareOptions& options);

// Collective; every rank gets the same result. The seconds and bytes of a trace are the method's
// alone, without the cost of watching it. `test` may be null, and `notice`, which is called on the
// coordinator, empty.
Comparison Compare(const Dataset& data, const Dataset* test, const CompareOptions& options,
                   const std::function<void(const std::string&)>& notice = {});

// Fills in the errors of runs made elsewhere, and ranks them. They must share a problem and a
// start, and the repeats of a method and step must be adjacent.
Comparison Assess(std::vector<Trial> runs, const AccuracyOptions& options);

}  // namespace unisum
