#include <fmt/core.h>

#include <chrono>
#include <filesystem>
#include <optional>

#include "command_table.h"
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

void Print(const auto& report, const Arguments& arguments, Console& console) {
  console.Result(arguments.json ? AsJson(report) : AsText(report));
}

void Announce(std::span<const std::string> notices, std::span<const std::string> warnings,
              Console& console) {
  for (const std::string& text : notices) console.Notice(text);
  for (const std::string& text : warnings) console.Warning(text);
}

Dataset Announced(Dataset data, Console& console) {
  Announce(data.notices(), data.warnings(), console);
  return data;
}

std::optional<Dataset> ReadTest(const Dataset& training, const Arguments& arguments,
                                Console& console) {
  if (arguments.test.empty()) return std::nullopt;
  // A path inside the training file serves the test file too, but a file of labels does not.
  // The weights are the training rows' alone, and the schema knows where the shifts are.
  DataOptions options = arguments.reading;
  options.weight.clear();
  options.offset = arguments.test_offset;
  options.exposure = arguments.test_exposure;
  std::error_code ignored;
  if (std::filesystem::is_regular_file(options.label, ignored)) options.label.clear();
  if (!arguments.test_features.empty()) options.features = arguments.test_features;
  if (!arguments.test_label.empty()) options.label = arguments.test_label;
  const bool names_arrays = !options.features.empty() || !arguments.test_label.empty();
  if (names_arrays && std::filesystem::equivalent(arguments.test, arguments.data, ignored)) {
    if (options.features == arguments.reading.features) {
      console.Warning(
          "--test names the training rows themselves; name the file's other arrays with "
          "--test-features and --test-label");
    } else if (arguments.test_label.empty()) {
      console.Warning(
          "the test rows are given the training rows' labels; name their own with --test-label");
    } else if ((options.offset.empty() && !arguments.reading.offset.empty()) ||
               (options.exposure.empty() && !arguments.reading.exposure.empty())) {
      console.Warning(
          "the test rows are given the training rows' offsets or exposures; name their own with "
          "--test-offset and --test-exposure");
    }
  }
  return Announced(Dataset::ReadLike(training, arguments.test, options), console);
}

// The rows of a run that fits one model, and the start of its report.
struct Fitting {
  Fitting(const Cluster& cluster, const Arguments& arguments, Console& console)
      : data(Announced(Dataset::Read(cluster, arguments.data, arguments.reading), console)),
        test(ReadTest(data, arguments, console)),
        report{.rows = data.exposed_rows(),
               .features = data.features(),
               .ranks = cluster.size(),
               .load_seconds = SecondsSince(start)} {
    console.Notice(fmt::format("read {} in {:.2f} s", SizeOf(data), report.load_seconds));
  }

  Clock::time_point start = Clock::now();
  Dataset data;
  std::optional<Dataset> test;
  TrainingReport report;
};

Callbacks SpeakingTo(Console& console) {
  return {.notice = [&](const std::string& text) { console.Notice(text); },
          .warning = [&](const std::string& text) { console.Warning(text); },
          .stop_requested = [] { return caught_signal != 0; }};
}

// No command needs all of a linear model's weights on one rank.
TrainOptions InSlices(TrainOptions options) {
  options.cluster.slices_model = true;
  return options;
}

// Fills `records` if there is to be a report.
Summary TrainInView(const Dataset& data, const std::optional<Dataset>& test,
                    const Arguments& arguments, Console& console, std::vector<Progress>& records) {
  const bool recorded = !arguments.trace.empty() || !arguments.report.empty();
  TraceFile trace(data.cluster(), arguments.trace);
  Callbacks callbacks = SpeakingTo(console);
  if (!arguments.quiet || recorded) {
    callbacks.progress = [&](const Progress& progress) {
      console.ShowProgress(progress);
      if (!arguments.report.empty()) records.push_back(progress);
      return trace.Add(progress);
    };
  }
  const TrainOptions options = InSlices(arguments.training);
  Summary summary =
      test && recorded ? Train(data, *test, options, callbacks) : Train(data, options, callbacks);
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

// Measures and saves the model of a run that has one.
void Conclude(Fitting& fitting, const Arguments& arguments, Console& console) {
  TrainingReport& report = fitting.report;
  const Model& model = *report.summary.model;
  if (!report.summary.message.empty()) console.Warning(report.summary.message);
  if (fitting.test) report.test = EvaluateAloud(model, *fitting.test, arguments, console);
  if (model.loss() == "mean-variance")
    report.portfolio = Evaluate(model, fitting.data, arguments.reading.threads);
  if (!arguments.report.empty()) {
    const Dataset& rows = fitting.test ? *fitting.test : fitting.data;
    report.view = {Inspect(rows.cluster(), model), Deciles(model, rows, arguments.reading.threads),
                   fitting.test.has_value()};
  }
  if (arguments.output.empty()) {
    console.Notice("the model was not saved; add -o MODEL to keep it");
  } else {
    model.Save(fitting.data.cluster(), arguments.output);
    console.Notice("saved the model to " + arguments.output);
  }
}

ComparisonReport ReportOn(Comparison comparison, const Dataset& data, const Arguments& arguments,
                          Console& console) {
  for (const std::string& warning : comparison.warnings) console.Warning(warning);
  return {std::string(arguments.command->name),
          arguments.data,
          data.exposed_rows(),
          data.features(),
          data.cluster().size(),
          std::move(comparison)};
}

void SavePage(std::string_view script, const auto& report, const Cluster& cluster,
              const std::string& path, Console& console) {
  SaveText(cluster, path, cluster.is_coordinator() ? Page(script, AsJson(report)) : "");
  console.Notice("wrote the report to " + path);
}

// A comparison of one. The coordinator alone has the records; the other ranks make do with the
// last.
Comparison AssessAlone(const Summary& summary, std::vector<Progress> records,
                       const Arguments& arguments) {
  if (records.empty()) records.push_back(summary.last);
  const MethodOptions& method = arguments.training.method;
  return Assess({{.method = summary.method,
                  .step = method.step,
                  .seed = method.seed,
                  .status = summary.status,
                  .trace = std::move(records)}},
                arguments.comparing.accuracy);
}

void ValidateTraining(const Arguments& arguments) {
  Validate(arguments.training);
  const AccuracyOptions& accuracy = arguments.comparing.accuracy;
  Validate(accuracy);
  if (arguments.report.empty() && (accuracy.optimum || accuracy.target || accuracy.target_error)) {
    throw InputError("--optimum, --target and --target-error need --report FILE.html");
  }
}

}  // namespace

void RunTrain(const Cluster& cluster, const Arguments& arguments, Console& console) {
  ValidateTraining(arguments);
  Fitting fitting(cluster, arguments, console);
  TrainingReport& report = fitting.report;
  std::vector<Progress> records;
  report.summary = TrainInView(fitting.data, fitting.test, arguments, console, records);
  const Summary& summary = report.summary;
  const bool interrupted = summary.status == Status::kInterrupted;
  if (interrupted) {
    console.Warning("stopped by a signal; continue with --resume from " +
                    arguments.training.saving.checkpoint);
  } else if (summary.model) {
    Conclude(fitting, arguments, console);
  }
  if (!arguments.report.empty()) {
    ComparisonReport page = ReportOn(AssessAlone(summary, std::move(records), arguments),
                                     fitting.data, arguments, console);
    page.view = report.view;
    SavePage(embedded::kComparisonJs, page, cluster, arguments.report, console);
  }
  report.total_seconds = SecondsSince(fitting.start);
  if (summary.model || arguments.json) Print(report, arguments, console);
  if (interrupted) throw Interrupted();
  if (!summary.model) throw RunError(summary.message);
}

void RunPredict(const Cluster& cluster, const Arguments& arguments, Console& console) {
  if (arguments.scores && arguments.probabilities)
    throw InputError("--scores and --probabilities exclude each other");
  const Predicted predicted = PredictFile(
      Model::LoadSlices(cluster, arguments.model), cluster,
      {.data = arguments.data,
       .reading = arguments.reading,
       .predicting = {arguments.probabilities, arguments.reading.threads, arguments.scores},
       .keep = arguments.keep,
       .output = arguments.output});
  Announce(predicted.notices, predicted.warnings, console);
  if (arguments.output.empty()) return;
  const bool in_lines = arguments.keep.empty() && !arguments.output.ends_with(".parquet");
  console.Notice(fmt::format("wrote {} to {}", Counted(predicted.rows, in_lines ? "line" : "row"),
                             arguments.output));
}

void RunEvaluate(const Cluster& cluster, const Arguments& arguments, Console& console) {
  const Model model = Model::LoadSlices(cluster, arguments.model);
  const Dataset data =
      Announced(Dataset::ReadFor(model, cluster, arguments.data, arguments.reading), console);
  Print(EvaluationReport{EvaluateAloud(model, data, arguments, console), model.classes()},
        arguments, console);
}

void RunTune(const Cluster& cluster, const Arguments& arguments, Console& console) {
  TuneOptions options = arguments.tuning;
  options.training = InSlices(arguments.training);
  Validate(options);
  Fitting fitting(cluster, arguments, console);
  const Clock::time_point start = Clock::now();
  const Tuning tuning = Tune(fitting.data, options, SpeakingTo(console));
  const double seconds = SecondsSince(start);
  if (!tuning.refit.model) throw RunError(tuning.refit.message);
  fitting.report.summary = tuning.refit;
  Conclude(fitting, arguments, console);
  fitting.report.total_seconds = SecondsSince(fitting.start);

  const TuningReport report{arguments.data, options, tuning.path,
                            tuning.best,    seconds, fitting.report};
  Print(report, arguments, console);
  if (!arguments.report.empty())
    SavePage(embedded::kTuningJs, report, cluster, arguments.report, console);
}

void RunCompare(const Cluster& cluster, const Arguments& arguments, Console& console) {
  CompareOptions options = arguments.comparing;
  options.shared = InSlices(arguments.training);
  Validate(options);
  const Dataset data =
      Announced(Dataset::Read(cluster, arguments.data, arguments.reading), console);
  const std::optional<Dataset> test = ReadTest(data, arguments, console);
  console.Notice("read " + SizeOf(data));

  const auto notice = [&](const std::string& text) { console.Notice(text); };
  const ComparisonReport report =
      ReportOn(Compare(data, test ? &*test : nullptr, options, notice), data, arguments, console);
  Print(report, arguments, console);  // First, so that a full disk does not lose the numbers.
  if (!arguments.report.empty())
    SavePage(embedded::kComparisonJs, report, cluster, arguments.report, console);
}

void RunConvert(const Cluster& cluster, const Arguments& arguments, Console& console) {
  const Dataset data =
      Announced(Dataset::Read(cluster, arguments.data, arguments.reading), console);
  data.Save(arguments.output);
  console.Notice(fmt::format("wrote {} to {}", SizeOf(data), arguments.output));
}

void RunExport(const Cluster& cluster, const Arguments& arguments, Console& console) {
  if (arguments.format.empty()) throw InputError("export needs --format liblinear, csv or onnx");
  if (arguments.format == "onnx" && arguments.output.empty())
    throw InputError("--format onnx is not text; name its file with -o MODEL.onnx");
  const Exported exported = Export(Model::Load(cluster, arguments.model), arguments.format);
  for (const std::string& warning : exported.warnings) console.Warning(warning);
  if (arguments.output.empty()) return console.Result(exported.text);
  SaveText(cluster, arguments.output, exported.text);
  console.Notice("wrote the model to " + arguments.output);
}

void RunInspect(const Cluster& cluster, const Arguments& arguments, Console& console) {
  Print(Inspect(cluster, arguments.data, arguments.reading), arguments, console);
}

}  // namespace unisum::cli
