#include "unisum/compare.h"

#include <fmt/format.h>

#include "support/agreement.h"
#include "support/communicator.h"
#include "training/selection/lineup.h"
#include "training/train.h"

namespace unisum {
namespace {

using Notice = std::function<void(const std::string&)>;

constexpr StoppingOptions kNoSteps = {.tol = 0, .iterations = 0};

// The shared problem and start, for another method.
TrainOptions Reassigned(const TrainOptions& shared, const char* method, StoppingOptions stopping) {
  return {.problem = shared.problem,
          .method = {.name = method, .seed = shared.method.seed, .init = shared.method.init},
          .stopping = stopping,
          .cluster = {.threads = shared.cluster.threads}};
}

// On the full batch sgd takes any problem, and it leaves its start as it is.
double StartObjective(const Dataset& data, const TrainOptions& shared, const Notice& notice) {
  TrainOptions options = Reassigned(shared, "sgd", kNoSteps);
  options.method.batch_size = MethodOptions::kFullBatch;
  options.method.step = 1;
  return Train(data, options, {.notice = notice}).last.objective;
}

Progress TightSolve(const Dataset& data, const TrainOptions& shared) {
  return Train(data, Reassigned(shared, "auto", {.tol = 1e-12, .epochs = 500})).last;
}

// Some methods can refuse a problem only once they see its rows.
void Rehearse(const Dataset& data, const Dataset* test, Entrant entrant) {
  entrant.options.stopping = kNoSteps;
  OnBehalfOf(entrant.label, [&] { Train(data, test, entrant.options, {}, Aim::kModel); });
}

Trial RunTrial(const Dataset& data, const Dataset* test, Entrant entrant, std::int64_t repeat) {
  MethodOptions& method = entrant.options.method;
  method.seed += repeat;
  Trial trial{.method = entrant.label, .step = method.step, .repeat = repeat, .seed = method.seed};
  const auto record = [&](const Progress& progress) {
    trial.trace.push_back(progress);
    return true;
  };
  trial.status = Train(data, test, entrant.options, {.progress = record}, Aim::kCurves).status;
  BroadcastArray(data.cluster().team(), trial.trace);
  return trial;
}

std::string Title(const Entrant& entrant) {
  const std::optional<double> step = entrant.options.method.step;
  return step ? fmt::format("{} at step {:g}", entrant.label, *step) : entrant.label;
}

}  // namespace

void Validate(const CompareOptions& options) { LineUp(options); }

Comparison Compare(const Dataset& data, const Dataset* test, const CompareOptions& options,
                   const Notice& notice) {
  const auto say = [&](const std::string& text) {
    if (notice && data.cluster().is_coordinator()) notice(text);
  };
  const Lineup lineup = LineUp(options);
  const double start_objective = StartObjective(data, options.shared, notice);
  std::vector<Entrant> entrants;
  for (const std::vector<Entrant>& steps : lineup.methods) {
    Rehearse(data, test, steps.front());
    entrants.insert(entrants.end(), steps.begin(), steps.end());
  }
  for (const std::string& text : lineup.notices) say(text);

  std::vector<Progress> tight_solve;
  if (!options.accuracy.optimum && options.shared.problem.hidden.empty()) {
    say("solving with auto for the reference; --optimum F skips that");
    tight_solve.push_back(TightSolve(data, options.shared));
  }
  std::vector<Trial> runs;
  for (std::size_t k = 0; k < entrants.size(); ++k) {
    say(fmt::format("{}/{}: {}", k + 1, entrants.size(), Title(entrants[k])));
    for (std::int64_t repeat = 0; repeat < options.repeats; ++repeat) {
      runs.push_back(RunTrial(data, test, entrants[k], repeat));
    }
  }
  return Assess(std::move(runs), options.accuracy, start_objective, tight_solve);
}

}  // namespace unisum
