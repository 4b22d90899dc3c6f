#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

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
  // The mean loss on held-out rows, if there are any. A checkpoint does not keep it.
  std::optional<double> test_loss;
};

enum class Status {
  kConverged,    // gap <= tol |F|, or the fit is exact to rounding. Of a network or a sum with no
                 // gap: the gradient mapping fell by the factor tol.
  kBudget,       // A budget ran out, or rounding left no progress to make.
  kInterrupted,  // The run was asked to stop.
  kDiverged,     // The objective grew without bound. There is no model.
};

// What a rank did in a call. Bytes are counted as if each root spoke to each rank directly.
struct RankReport {
  std::string host;
  std::int64_t rows = 0;
  double compute_seconds = 0;
  double waiting_seconds = 0;
  std::int64_t bytes_sent = 0;
  std::int64_t bytes_received = 0;
  std::int64_t server_bytes_received = 0;  // The part that workers pushed to it as a server.
  std::int64_t rounds = 0;  // Of messages that carried keys or their numbers, async ones aside.
};

// Of a call with the async exchange, in steps.
struct StalenessReport {
  std::int64_t bound = 0;
  std::int64_t oldest_applied = 0;
  std::int64_t dropped = 0;  // Gradients that came too late.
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
  std::optional<std::int64_t> resumed_at;  // The iteration of the checkpoint that was loaded.
  std::int64_t checkpoints = 0;            // Written by this call.
  double checkpoint_seconds = 0;           // Spent on them, and on the data's fingerprint.
  int servers = 1;
  std::vector<RankReport> ranks;
  std::optional<int> straggler;  // A rank that was much slower than the others on its rows.
  std::optional<StalenessReport> staleness;
  std::vector<std::string> route;  // The solvers that `auto` used, in order; else the method.
};

// Each may be empty. All but the last are called on the coordinator alone.
struct Callbacks {
  std::function<void(const std::string&)> notice;  // What the run chose.
  // Returning false interrupts the run. A resumed run first repeats the earlier records.
  std::function<bool(const Progress&)> progress;
  std::function<void(const std::string&)> warning;
  // Asked often, on every rank. Once it is true on any, the run is interrupted at its next step.
  std::function<bool()> stop_requested;
};

// Throws InputError for options that are wrong whatever the data. Train checks them too.
void Validate(const TrainOptions& options);

// Collective. Every rank gets the same summary.
Summary Train(const Dataset& data, const TrainOptions& options, const Callbacks& callbacks = {});
// The same with the loss on `test`, from Dataset::ReadLike, in each Progress. Its cost is left out
// of their seconds and bytes.
Summary Train(const Dataset& data, const Dataset& test, const TrainOptions& options,
              const Callbacks& callbacks = {});

}  // namespace unisum
