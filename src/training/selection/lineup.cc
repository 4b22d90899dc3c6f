#include "training/selection/lineup.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "formulation/formulation.h"
#include "methods/method_table.h"
#include "options/option.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

const std::string& LabelOf(const Contender& contender) {
  return contender.label.empty() ? contender.method.name : contender.label;
}

bool Honours(const Contender& contender, const Option& option, const TrainOptions& shared) {
  return option.methods()(FindMethod(contender.method.name, ExpectedTraits(shared.problem)),
                          shared.method);
}

// A contender's own settings, and the shared ones that its method honours.
TrainOptions RunOf(const Contender& contender, const TrainOptions& shared) {
  const AllOptions own{.training = {.method = contender.method}};
  AllOptions run{.training = shared};
  run.training.method.name = contender.method.name;
  if (!contender.exchange.empty()) run.training.cluster.exchange = contender.exchange;
  for (const Option& option : EveryOption()) {
    if (option.methods() && (option.IsGiven(own) || !Honours(contender, option, shared)))
      option.Copy(own, run);
  }
  return run.training;
}

bool IsSwept(const Contender& contender) {
  return FindMethod(contender.method.name).Can(kStep) && !contender.method.step;
}

void CheckGrid(const CompareOptions& options) {
  Refuse(options.methods.empty(),
         "there is nothing to compare; add methods, as in --methods sgd,svrg,usgm");
  CheckEach({.comparing = options});
  std::set<std::string> labels;
  for (const Contender& contender : options.methods) {
    if (labels.insert(LabelOf(contender)).second) continue;
    throw InputError(fmt::format("--methods names {} twice; use --repeats", LabelOf(contender)));
  }
  for (const double step : options.steps) {
    Refuse(!(step > 0 && std::isfinite(step)),
           "--steps holds {}; give numbers above 0, as in --steps 0.01,0.1,1", step);
    Refuse(std::ranges::count(options.steps, step) > 1, "--steps holds {} twice; use --repeats",
           step);
  }
  Refuse(!options.steps.empty() && options.shared.method.step, "give --step or --steps, not both");
  Refuse(!options.shared.saving.checkpoint.empty(), "a comparison keeps no checkpoint; train does");
}

std::vector<Entrant> Entrants(const Contender& contender, const CompareOptions& options) {
  constexpr double kDefaultEpochs = 30;
  TrainOptions run = RunOf(contender, options.shared);
  StoppingOptions& stopping = run.stopping;
  if (!stopping.epochs && !stopping.iterations && !stopping.max_seconds) {
    stopping.epochs = kDefaultEpochs;
  }

  std::vector<Entrant> entrants;
  if (IsSwept(contender)) {
    for (const double step : options.steps) {
      run.method.step = step;
      entrants.push_back({LabelOf(contender), run});
    }
  }
  if (entrants.empty()) entrants.push_back({LabelOf(contender), run});
  for (const Entrant& entrant : entrants) Validate(entrant.options);
  return entrants;
}

// The methods for which takes(contender) is false are named in a notice. All of them is an error.
void NoteWhoGoesWithout(std::string_view name, const auto& takes, const CompareOptions& options,
                        Lineup& lineup) {
  std::vector<std::string> without;
  for (const Contender& contender : options.methods) {
    if (!takes(contender)) without.push_back(LabelOf(contender));
  }
  if (without.empty()) return;
  const std::string text = fmt::format("{} does not apply to {}", name, fmt::join(without, ", "));
  if (without.size() < options.methods.size()) {
    lineup.notices.push_back(text);
    return;
  }
  std::vector<std::string_view> able;
  for (const MethodEntry& method : MethodTable()) {
    if (takes(Contender{.method = {.name = std::string(method.usage)}})) {
      able.push_back(method.usage);
    }
  }
  throw InputError(
      fmt::format("{}; leave it out, or use it with --methods {}", text, fmt::join(able, ",")));
}

}  // namespace

Lineup LineUp(const CompareOptions& options) {
  Refuse(options.shared.problem.chooses_l2,
         "compare needs a number for --l2; train with --l2 auto to find one");
  CheckGrid(options);
  Validate(options.accuracy);
  Lineup lineup;
  for (const Contender& contender : options.methods) {
    OnBehalfOf(LabelOf(contender), [&] { lineup.methods.push_back(Entrants(contender, options)); });
  }
  if (!options.steps.empty()) NoteWhoGoesWithout("--steps", IsSwept, options, lineup);
  const AllOptions shared{.training = options.shared};
  for (const Option& option : EveryOption()) {
    const auto takes = [&](const Contender& one) { return Honours(one, option, options.shared); };
    if (option.methods() && option.IsGiven(shared))
      NoteWhoGoesWithout(option.name(), takes, options, lineup);
  }
  return lineup;
}

void OnBehalfOf(const std::string& label, const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(fmt::format("cannot run {}: {}", label, error.what()));
  }
}

}  // namespace unisum
