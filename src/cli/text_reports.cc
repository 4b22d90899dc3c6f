#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "reports.h"
#include "terminal.h"

namespace unisum::cli {
namespace {

std::string Line(std::string_view name, std::string_view value) {
  return fmt::format("{:<16} {}\n", name, Printable(value));
}

std::string Spelled(bool value) { return value ? "yes" : "no"; }
std::string Spelled(std::int64_t value) { return std::to_string(value); }
std::string Spelled(double value) { return std::isnan(value) ? "-" : fmt::format("{:.8g}", value); }
std::string Spelled(const std::string& value) { return value; }

template <class T>
std::string Spelled(const std::vector<T>& values) {
  constexpr std::size_t kMostShown = 20;
  std::string text;
  for (std::size_t i = 0; i < std::min(values.size(), kMostShown); ++i) {
    text += (i == 0 ? "" : " ") + Spelled(values[i]);
  }
  if (values.size() > kMostShown) text += fmt::format(" ... ({} in all)", values.size());
  return text;
}

std::string LineIfAny(std::string_view name, const std::optional<double>& value) {
  return value ? Line(name, Spelled(*value)) : "";
}

std::string Measures(const std::string& prefix, const Evaluation& evaluation) {
  std::string text;
  if (evaluation.accuracy) {
    text = Line(prefix + "accuracy", fmt::format("{:.2f}%", 100 * *evaluation.accuracy));
  }
  return text + LineIfAny(prefix + "log loss", evaluation.log_loss) +
         LineIfAny(prefix + "AUC", evaluation.auc) + LineIfAny(prefix + "RMSE", evaluation.rmse) +
         LineIfAny(prefix + "MAE", evaluation.mae) +
         LineIfAny(prefix + "R squared", evaluation.r_squared) +
         LineIfAny(prefix + "deviance", evaluation.deviance) +
         LineIfAny(prefix + "explained", evaluation.deviance_explained) +
         LineIfAny(prefix + "Gini", evaluation.gini) + LineIfAny(prefix + "mean", evaluation.mean) +
         LineIfAny(prefix + "volatility", evaluation.volatility);
}

const char* Outcome(Status status) {
  if (status == Status::kConverged) return "converged";
  if (status == Status::kBudget) return "stopped";
  return status == Status::kInterrupted ? "interrupted" : "diverged";
}

using Cells = std::vector<std::string>;

// The first column to the left, and the others to the right.
std::string Table(const std::vector<Cells>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Cells& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  std::string text;
  for (const Cells& row : rows) {
    text += fmt::format("{:<{}}", row[0], widths[0]);
    for (std::size_t k = 1; k < row.size(); ++k) text += fmt::format("  {:>{}}", row[k], widths[k]);
    text += '\n';
  }
  return text;
}

std::string Holdings(const Model& model) {
  const std::vector<std::string> names = FeatureNames(model);
  const std::vector<double> weights = model.weights();
  std::vector<Cells> rows = {{"asset", "weight"}};
  for (std::size_t j = 0; j < names.size(); ++j)
    rows.push_back({Printable(names[j]), fmt::format("{:.6g}", weights[j])});
  return Table(rows);
}

std::string CoefficientTable(const Inference& inference) {
  const auto cell = [](double value, int digits) {
    return std::isnan(value) ? "-" : fmt::format("{:.{}g}", value, digits);
  };
  std::vector<Cells> rows = {{"name", "estimate", "standard error", "z", "p", "2.5%", "97.5%"}};
  for (const Coefficient& one : inference.coefficients) {
    rows.push_back({Printable(one.name), cell(one.estimate, 6), cell(one.standard_error, 6),
                    cell(one.z, 3), cell(one.p, 2), cell(one.low, 4), cell(one.high, 4)});
  }
  return Table(rows);
}

// A long list is cut to its first ranks and the straggler.
std::string Ranks(const Summary& summary) {
  constexpr int kMostShown = 16;
  std::vector<Cells> rows = {
      {"rank", "host", "rows", "compute s", "waiting s", "MB sent", "MB received"}};
  const auto megabytes = [](std::int64_t bytes) {
    return fmt::format("{:.1f}", static_cast<double>(bytes) / 1e6);
  };
  for (int rank = 0; rank < std::ssize(summary.ranks); ++rank) {
    if (rank >= kMostShown && rank != summary.straggler) continue;
    const RankReport& one = summary.ranks[rank];
    rows.push_back({std::to_string(rank), Printable(one.host), Spelled(one.rows),
                    fmt::format("{:.2f}", one.compute_seconds),
                    fmt::format("{:.2f}", one.waiting_seconds), megabytes(one.bytes_sent),
                    megabytes(one.bytes_received)});
  }
  return Table(rows) +
         (std::ssize(summary.ranks) > kMostShown ? "(--json lists every rank)\n" : "");
}

std::string ConfusionTable(const EvaluationReport& report) {
  constexpr std::size_t kMostShown = 20;
  const auto& counts = report.evaluation.confusion;
  if (counts.empty()) return "";
  if (counts.size() > kMostShown) return Line("confusion", "too wide to show; see --json");
  std::vector<Cells> rows = {{"true \\ predicted"}};
  for (std::size_t k = 0; k < counts.size(); ++k) {
    rows.front().push_back(Printable(report.classes[k]));
    rows.push_back({Printable(report.classes[k])});
    for (const std::int64_t count : counts[k]) rows.back().push_back(Spelled(count));
  }
  return '\n' + Table(rows);
}

template <class T>
Cells CellsOf(const T& value) {
  return {Spelled(value)};
}

template <class T>
Cells CellsOf(const std::vector<T>& values) {
  Cells cells;
  for (const T& value : values) cells.push_back(Spelled(value));
  return cells;
}

Cells CellsOf(const Fact& fact) {
  return std::visit([](const auto& value) { return CellsOf(value); }, fact.value);
}

// The lists whose names start with `prefix`, side by side.
std::string FactTable(std::span<const Fact> facts, std::string_view prefix, const char* title) {
  constexpr std::size_t kMostShown = 100;
  std::vector<Cells> rows(1);
  for (const Fact& fact : facts) {
    if (!fact.name.starts_with(prefix)) continue;
    const Cells cells = CellsOf(fact);
    rows.resize(cells.size() + 1);
    rows[0].push_back(rows[0].empty() ? title : fact.name.substr(prefix.size()));
    for (std::size_t i = 0; i < cells.size(); ++i) rows[i + 1].push_back(Printable(cells[i]));
  }
  if (rows.size() == 1) return "";
  const bool cut = rows.size() > kMostShown + 1;
  if (cut) rows.resize(kMostShown + 1);
  return '\n' + Table(rows) + (cut ? "(--json lists them all)\n" : "");
}

std::string Median(const Band& band, fmt::format_string<const double&> format) {
  return std::isfinite(band.median) ? fmt::format(format, band.median) : "-";
}

std::string Provenance(const Reference& reference) {
  using enum Reference::Source;
  const char* const source = reference.source == kGiven  ? "as given"
                             : reference.source == kAuto ? "from a solve by auto"
                                                         : "the least of any run";
  return fmt::format("{:.12g}, {}; {}", reference.objective, source,
                     reference.gap ? fmt::format("at most {:.1e} above F*", *reference.gap)
                                   : "nothing is proved of it");
}

}  // namespace

std::string Counted(std::int64_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::vector<std::string> FeatureNames(const Model& model) {
  std::vector<std::string> names = model.feature_names();
  while (std::ssize(names) < model.features()) names.push_back(std::to_string(names.size() + 1));
  return names;
}

std::string AsText(const TrainingReport& report) {
  const Summary& summary = report.summary;
  const Progress& last = summary.last;
  std::string text =
      Line("status", fmt::format("{} after {:.1f} epochs, {}", Outcome(summary.status), last.epochs,
                                 Counted(last.iterations, "step")));
  text += Line("method", fmt::format("{}, {} exchange, {} x {}, {}", summary.method,
                                     summary.exchange, Counted(report.ranks, "rank"),
                                     Counted(summary.threads, "thread"), summary.instruction_set));
  if (summary.method == "auto")
    text += Line("route", fmt::format("{}", fmt::join(summary.route, ", then ")));
  text += Line("seconds", fmt::format("{:.2f} to load, {:.2f} to solve, {:.2f} in all",
                                      report.load_seconds, last.seconds, report.total_seconds));
  text += Line("objective", fmt::format("{:.10g}", last.objective));
  if (last.gap) text += Line("gap", fmt::format("{:.2e}, a proven bound on F - F*", *last.gap));
  const auto inference = summary.model ? summary.model->inference() : std::nullopt;
  if (inference) {
    text += Line("deviance", fmt::format("{:.9g}", inference->deviance)) +
            Line("dispersion", Spelled(inference->dispersion)) +
            Line("standard errors", inference->kind);
  }
  if (report.portfolio) text += Measures("", *report.portfolio);
  if (report.test) text += Measures("test ", *report.test);
  if (const auto& staleness = summary.staleness) {
    text += Line("staleness",
                 fmt::format("at most {} of {} allowed; {} dropped", staleness->oldest_applied,
                             staleness->bound, Counted(staleness->dropped, "late gradient")));
  }
  if (summary.straggler)
    text += Line("straggler", fmt::format("rank {}, on {}", *summary.straggler,
                                          summary.ranks[*summary.straggler].host));
  if (summary.ranks.size() > 1) text += '\n' + Ranks(summary);
  if (report.portfolio && summary.model) text += '\n' + Holdings(*summary.model);
  if (inference) text += '\n' + CoefficientTable(*inference);
  return text;
}

std::string AsText(const ComparisonReport& report) {
  const Comparison& comparison = report.comparison;
  const bool tested = comparison.runs.front().trace.back().test_loss.has_value();
  std::vector<Cells> rows = {
      {"method", "step", "error", "diverged", "reached", "steps", "epochs", "seconds"}};
  if (tested) rows.back().emplace_back("test loss");
  for (const Standing& one : comparison.summary) {
    rows.push_back({Printable(one.method), one.step ? fmt::format("{:g}", *one.step) : "-",
                    Median(one.error, "{:.2e}"), fmt::format("{}/{}", one.diverged, one.runs),
                    fmt::format("{}/{}", one.reached, one.runs),
                    Median(one.steps_to_target, "{:.0f}"), Median(one.epochs_to_target, "{:.2f}"),
                    Median(one.seconds_to_target, "{:.3f}")});
    if (tested) rows.back().push_back(Median(one.test_loss, "{:.6g}"));
  }
  return Line("reference", Provenance(comparison.reference)) +
         Line("target error",
              fmt::format("{:.2e}; steps, epochs and seconds are medians to reach it",
                          comparison.target_error)) +
         '\n' + Table(rows);
}

std::string AsText(const TuningReport& report) {
  const PathPoint& best = report.path[report.best];
  std::vector<Cells> rows = {
      {report.options.penalty, "held-out loss", "+-", "non-zeros", "converged"}};
  if (best.accuracy) rows.back().emplace_back("accuracy");
  for (const PathPoint& point : report.path) {
    rows.push_back({fmt::format("{:.3e}{}", point.value, &point == &best ? " *" : ""),
                    fmt::format("{:#.6g}", point.loss.mean),
                    fmt::format("{:#.2g}", point.loss.standard_error),
                    fmt::format("{:.0f}", point.nonzero_weights),
                    fmt::format("{}/{}", point.converged, report.options.folds)});
    if (point.accuracy) rows.back().push_back(fmt::format("{:.2f}%", 100 * point.accuracy->mean));
  }
  return Table(rows) + '\n' +
         Line("best", fmt::format("--{} {:.6g}, by the {} over {} folds; refitted on all rows",
                                  report.options.penalty, best.value, report.options.metric,
                                  report.options.folds)) +
         AsText(report.refit);
}

std::string AsText(const EvaluationReport& report) {
  const Evaluation& evaluation = report.evaluation;
  return Line("rows", Spelled(evaluation.rows)) + LineIfAny("objective", evaluation.objective) +
         Measures("", evaluation) + ConfusionTable(report);
}

std::string AsText(std::span<const Fact> facts) {
  constexpr std::array<std::pair<const char*, const char*>, 4> kTables{
      {{"column_", "columns"},
       {"named_", "named"},
       {"largest_", "largest"},
       {"coefficient_", "coefficients"}}};
  std::string text;
  for (const Fact& fact : facts) {
    std::string name = fact.name;
    if (std::ranges::any_of(kTables,
                            [&](const auto& table) { return name.starts_with(table.first); }))
      continue;
    std::ranges::replace(name, '_', ' ');
    if (name == "notices" || name == "warnings") {
      name.pop_back();
      for (const std::string& message : CellsOf(fact)) text += Line(name, message);
    } else {
      text += Line(name, std::visit([](const auto& value) { return Spelled(value); }, fact.value));
    }
  }
  for (const auto& [prefix, title] : kTables) text += FactTable(facts, prefix, title);
  return text;
}

}  // namespace unisum::cli
