#include "commands.h"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>
#include <optional>

#include "reports.h"
#include "signals.h"
#include "trace_file.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

using Clock = std::chrono::steady_clock;

double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string SizeOf(const Dataset& data) {
  return Counted(data.rows(), "row") + ", " + Counted(data.features(), "feature");
}

template <class Report>
void Print(const Report& report, const Arguments& arguments, Console& console) {
  console.Result(arguments.json ? AsJson(report) : AsText(report));
}

std::optional<Dataset> ReadTest(const Dataset& training, const Arguments& arguments) {
  if (arguments.test.empty()) return std::nullopt;
  // A path inside the training file serves the test file too, but a file of labels does not.
  // The weights are the training rows' alone.
  DataOptions options = arguments.reading;
  options.weight.clear();
  std::error_code ignored;
  if (std::filesystem::is_regular_file(options.label, ignored)) options.label.clear();
  return Dataset::ReadLike(training, arguments.test, options);
}

Summary TrainInView(const Dataset& data, const Arguments& arguments, Console& console) {
  TraceFile trace(data.cluster(), arguments.trace);
  Callbacks callbacks;
  callbacks.notice = [&](const std::string& text) { console.Notice(text); };
  callbacks.warning = [&](const std::string& text) { console.Warning(text); };
  callbacks.stop_requested = [] { return caught_signal != 0; };
  if (!arguments.quiet || !arguments.trace.empty()) {
    callbacks.progress = [&](const Progress& progress) {
      console.ShowProgress(progress);
      return trace.Add(progress);
    };
  }
  Summary summary = Train(data, arguments.training, callbacks);
  console.EraseProgress();
  trace.Finish();
  return summary;
}

Evaluation EvaluateAloud(const Model& model, const Dataset& data, const Arguments& arguments,
                         Console& console) {
  Evaluation evaluation = Evaluate(model, data, arguments.reading.threads);
  for (const std::string& notice : evaluation.notices) console.Warning(notice);
  return evaluation;
}

void SaveIfAsked(const Model& model, const Cluster& cluster, const std::string& path,
                 Console& console) {
  if (path.empty()) {
    console.Notice("the model was not saved; add -o MODEL to keep it");
  } else {
    model.Save(cluster, path);
    console.Notice("saved the model to " + path);
  }
}

}  // namespace

void RunTrain(const Cluster& cluster, const Arguments& arguments, Console& console) {
  Validate(arguments.training);
  const Clock::time_point start = Clock::now();
  const Dataset data = Dataset::Read(cluster, arguments.data, arguments.reading);
  const std::optional<Dataset> test = ReadTest(data, arguments);
  TrainingReport report;
  report.rows = data.rows();
  report.features = data.features();
  report.ranks = cluster.size();
  report.load_seconds = SecondsSince(start);
  console.Notice(fmt::format("read {} in {:.2f} s", SizeOf(data), report.load_seconds));

  report.summary = TrainInView(data, arguments, console);
  const Summary& summary = report.summary;
  const bool interrupted = summary.status == Status::kInterrupted;
  if (interrupted) {
    console.Warning("stopped by a signal; continue with --resume from " +
                    arguments.training.saving.checkpoint);
  } else if (summary.model) {
    if (!summary.message.empty()) console.Warning(summary.message);
    if (test) report.test = EvaluateAloud(*summary.model, *test, arguments, console);
    SaveIfAsked(*summary.model, cluster, arguments.output, console);
  }
  report.total_seconds = SecondsSince(start);
  if (summary.model || arguments.json) Print(report, arguments, console);
  if (interrupted) throw Interrupted();
  if (!summary.model) throw RunError(summary.message);
}

void RunPredict(const Cluster& cluster, const Arguments& arguments, Console& console) {
  const Model model = Model::Load(cluster, arguments.model);
  const Dataset data = Dataset::ReadFor(model, cluster, arguments.data, arguments.reading);
  WritePredictions(model, data, {arguments.probabilities, arguments.reading.threads},
                   arguments.output);
  if (arguments.output.empty()) return;
  console.Notice(fmt::format("wrote {} to {}", Counted(data.rows(), "line"), arguments.output));
}

void RunEvaluate(const Cluster& cluster, const Arguments& arguments, Console& console) {
  const Model model = Model::Load(cluster, arguments.model);
  const Dataset data = Dataset::ReadFor(model, cluster, arguments.data, arguments.reading);
  Print(EvaluateAloud(model, data, arguments, console), arguments, console);
}

void RunConvert(const Cluster& cluster, const Arguments& arguments, Console& console) {
  const Dataset data = Dataset::Read(cluster, arguments.data, arguments.reading);
  data.Save(arguments.output);
  console.Notice(fmt::format("wrote {} to {}", SizeOf(data), arguments.output));
}

void RunInspect(const Cluster& cluster, const Arguments& arguments, Console& console) {
  Print(Inspect(cluster, arguments.data, arguments.reading), arguments, console);
}

}  // namespace unisum::cli
