#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "unisum/dataset.h"
#include "unisum/model.h"
#include "unisum/options.h"

namespace unisum {

// The state of a run at one of its checks.
struct Progress {
  std::int64_t iterations = 0;
  double epochs = 0;  // Rows that the method has visited, over the number of rows.
  double seconds = 0;
  std::int64_t bytes_exchanged = 0;
  double objective = 0;       // F over all rows.
  std::optional<double> gap;  // A proven upper bound on F - F*, where one exists.
};

enum class Status {
  kConverged,    // gap <= tol |F|; with no gap, the gradient mapping fell by the factor tol.
  kBudget,       // A budget ran out, or rounding left no progress to make.
  kInterrupted,  // The run was asked to stop.
  kDiverged,     // The objective grew without bound. There is no model.
};

struct Summary {
  Status status = Status::kBudget;
  std::string message;  // Why a run fell short of its tolerance and what to change; else empty.
  std::string method;
  std::string exchange;
  std::string instruction_set;
  int threads = 1;
  Progress last;
  std::optional<Model> model;
};

// Both are called on the coordinator alone, and may be empty.
struct Callbacks {
  std::function<void(const std::string&)> notice;  // What the run chose, and warnings.
  std::function<bool(const Progress&)> progress;   // Returning false interrupts the run.
};

// Throws InputError for options that are wrong whatever the data. Train checks them too.
void Validate(const TrainOptions& options);

// Collective. Every rank gets the same summary.
Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks = {});

}  // namespace unisum
