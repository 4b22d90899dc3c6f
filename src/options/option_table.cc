// Every option, declared once; see option.h. Rules that join several are in validate.cc.

#include <fmt/ranges.h>

#include <algorithm>
#include <cstring>

#include "data/input_limits.h"
#include "formulation/named_features.h"
#include "methods/method_table.h"
#include "options/option.h"
#include "problems/losses/loss.h"
#include "problems/network/layers.h"
#include "problems/penalties/constraint.h"
#include "support/refuse.h"

namespace unisum {
namespace {

using To = AllOptions&;
using Given = const AllOptions&;
using Text = const OptionText&;

constexpr int kMostThreads = 1024;
constexpr int kMostLocalSteps = 1'000'000;

// "a, b or c"
std::string NamesIn(const auto& table) {
  std::vector<std::string_view> names;
  for (const auto& entry : table.first(table.size() - 1)) names.push_back(entry.usage);
  return fmt::format("{} or {}", fmt::join(names, ", "), table.back().usage);
}

Option::MethodTest Able(Ability ability) {
  return [=](const MethodEntry& method, const MethodOptions& /*options*/) {
    return method.Can(ability);
  };
}

Option::MethodTest Only(const std::vector<std::string_view>& names) {
  return [=](const MethodEntry& method, const MethodOptions& /*options*/) {
    return std::ranges::count(names, method.usage) > 0;
  };
}

OptionGroup DataGroup() {
  return {
      "Data",
      {
          Option(kReading, "--label", "COLUMN|PATH", &DataOptions::label,
                 "A table's column, by name or by number from 1. HDF5: the labels' path inside the "
                 "file. IDX: the labels file.",
                 "the column named label, target, class or y, else the last; /y; the file beside "
                 "the images"),
          Option(kReading, "--features", "PATH", &DataOptions::features,
                 "HDF5: the features' path inside the file.", "/X"),
          Option(kFitting | kEvaluate | kConvert, "--weight", "COLUMN|PATH", &DataOptions::weight,
                 "A weight for each row of DATA: a table's column, a path inside an HDF5 file, or "
                 "a text file with one on each line.",
                 "all 1")
              .Fixed(),
          Option(kFitting | kPredict | kEvaluate | kConvert, "--offset", "COLUMN|PATH",
                 &DataOptions::offset,
                 "A number that is added to each row's score, named as for --weight. New rows "
                 "bring their own.",
                 "none; for new rows, the model's column"),
          Option(kFitting | kPredict | kEvaluate | kConvert, "--exposure", "COLUMN|PATH",
                 &DataOptions::exposure,
                 "As --offset, but its logarithm is added. Rows of exposure 0 are left out.",
                 "none; for new rows, the model's column"),
          Option(kFitting, "--class-weight", "balanced|LABEL=W,...", &ProblemOptions::class_weight,
                 "Multiplies the weights of each class's rows. balanced gives every class the same "
                 "total.",
                 "all 1")
              .Fixed(),
          Option(kFitting | kEstimators, "--standardize", "", &ProblemOptions::standardize,
                 "Penalises and constrains the weights as if each feature had the variance 1. The "
                 "model stays in the data's own units.")
              .Fixed(),
          Option(kReading, "--precision", "auto|double", &DataOptions::precision,
                 "double keeps every value as read; auto lets a large file be held in single "
                 "precision.",
                 "auto for inspect, and for train, tune and compare unless 0 < --tol < 1e-6; "
                 "otherwise double"),
          Option(kFitting, "--test", "DATA", &AllOptions::test,
                 "Held-out rows to evaluate the model on. A trace has their loss too."),
          Option(kFitting, "--test-features", "PATH", &AllOptions::test_features,
                 "As --features, for the rows of --test.", "that of --features"),
          Option(kFitting, "--test-label", "COLUMN|PATH", &AllOptions::test_label,
                 "As --label, for the rows of --test.", "that of --label"),
          Option(kFitting, "--test-offset", "COLUMN|PATH", &AllOptions::test_offset,
                 "As --offset, for the rows of --test.", "the column or array of --offset"),
          Option(kFitting, "--test-exposure", "COLUMN|PATH", &AllOptions::test_exposure,
                 "As --exposure, for the rows of --test.", "the column or array of --exposure"),
      }};
}

void CheckSeparator(Given all) {
  const char mark = all.reading.separator.value_or(',');
  Refuse(mark != '\t' && (mark < ' ' || mark > '~' || std::isalnum(mark) != 0 ||
                          std::strchr("\".+-", mark) != nullptr),
         "--separator must be a tab, a space, or a mark such as ; that is in no number");
}

void CheckDecimal(Given all) {
  const char mark = all.reading.decimal.value_or('.');
  Refuse(mark != '.' && mark != ',', "--decimal must be a point or a comma");
}

OptionGroup TableGroup() {
  constexpr unsigned kDeciding = kFitting | kConvert | kInspect;  // The others follow the model.
  return {
      "Tables",
      {
          Option(kDeciding | kEstimators, "--ignore", "COLUMNS", &DataOptions::ignore,
                 "Leaves out these columns: names, numbers from 1, or ranges such as 2-5, with "
                 "commas between.")
              .AddsUp(),
          Option(kDeciding | kEstimators, "--categorical", "COLUMNS", &DataOptions::categorical,
                 "Takes these columns as categories, whatever they hold.")
              .AddsUp(),
          Option(kDeciding | kEstimators, "--text", "COLUMNS", &DataOptions::text,
                 "Learns from the words and pairs of words in these columns, by their tf-idf.")
              .AddsUp(),
          Option(kDeciding | kEstimators, "--bins", "COLUMN:N,...", &DataOptions::bins,
                 "Cuts a column's numbers into N categories with equally many rows.")
              .AddsUp(),
          Option(kDeciding | kEstimators, "--cross", "A:B,...", &DataOptions::cross,
                 "Adds the product of each feature of column A with each of column B.")
              .AddsUp(),
          Option(kDeciding | kEstimators, "--drop-first", "", &DataOptions::drop_first,
                 "Makes each column's first category the reference, which has no weight."),
          Option(kDeciding | kEstimators, "--hash-bits", "N", &DataOptions::hash_bits,
                 "Hashes all categories into 2^N features.", "a feature for each")
              .From(1, kMaxHashBits),
          Option(
              kReading, "--missing", "WORDS", &DataOptions::missing,
              "More spellings of a missing value, besides an empty cell, NA, ?, null and the like.")
              .AddsUp(),
          Option(kDeciding, "--not-missing", "WORDS", &DataOptions::not_missing,
                 "Usual spellings of a missing value, such as None or NA, that are categories or "
                 "classes here.")
              .AddsUp(),
          Option(kReading, "--short-rows", "", &DataOptions::short_rows,
                 "Lets rows leave out their last cells, which are then missing."),
          Option(kReading, "--header", "yes|no", &DataOptions::header,
                 "Whether the table's first row names its columns.", "detected"),
          Option(kReading, "--separator", "MARK", &DataOptions::separator,
                 "What parts the cells: a character, tab or space.", "detected")
              .CheckedBy(CheckSeparator),
          Option(kReading, "--decimal", ".|,", &DataOptions::decimal, "The decimal mark.",
                 "detected")
              .CheckedBy(CheckDecimal),
          Option(kReading, "--encoding", "NAME", &DataOptions::encoding,
                 "The text's encoding, such as windows-1251 or shift_jis.",
                 "UTF-8 or UTF-16, else windows-1252"),
      }};
}

void ReadL2(To all, Text text) {
  ProblemOptions& problem = all.training.problem;
  problem.chooses_l2 = text.Is("auto");
  problem.l2 = problem.chooses_l2 ? std::nullopt : std::optional(text.Number());
}

OptionGroup ProblemGroup() {
  return {
      "Problem",
      {
          Option(kFitting | kEstimators, "--loss", "NAME", &ProblemOptions::loss,
                 NamesIn(LossTable()) + ".",
                 "logistic for two labels, softmax for text or up to 32 integers that recur, "
                 "otherwise squared")
              .CheckedBy([](Given all) { TraitsOfLoss(all.training.problem.loss); })
              .Fixed(),
          Option(
              kFitting | kPython, "--l2", "X|auto", &ProblemOptions::l2,
              "Adds (X / 2) |w|^2 to the mean loss. auto chooses X by the loss on held-out rows.",
              "1 / rows; 0 with --l1, --group-l1, --constraint, --hidden or --problem")
              .ReadBy(ReadL2)
              .From(0)
              .Fixed(),
          Option(kFitting | kPython, "--l1", "X", &ProblemOptions::l1,
                 "Adds X |w|_1 to the mean loss.", "0")
              .From(0)
              .Fixed(),
          Option(kFitting | kEstimators, "--group-l1", "X", &ProblemOptions::group_l1,
                 "Adds X sqrt(size) |w| for each group of features, so that whole groups leave "
                 "the model.",
                 "0")
              .From(0)
              .For(Able(kByFeature))
              .Fixed(),
          Option(kFitting | kEstimators, "--groups", "FILE", &ProblemOptions::groups,
                 "A line for each feature. Those with the same word are a group.",
                 "each column of a table is a group, and else each feature"),
          Option(kFitting | kEstimators, "--penalty-factors", "NAME=F,...",
                 &ProblemOptions::penalty_factors,
                 "Multiplies each penalty of a column or a feature; 0 leaves it unpenalised.",
                 "all 1")
              .AddsUp()
              .CheckedBy([](Given all) { ParseFactors(all.training.problem.penalty_factors); })
              .For(Able(kByFeature))
              .Fixed(),
          Option(kFitting | kEstimators, "--bounds", "NAME=LO:HI,...", &ProblemOptions::bounds,
                 "Keeps the weights of a column or a feature within bounds, which may be inf or "
                 "-inf.")
              .AddsUp()
              .CheckedBy([](Given all) { ParseBounds(all.training.problem.bounds); })
              .For(Able(kByFeature))
              .Fixed(),
          Option(kTrain | kTune | kEstimators, "--standard-errors", "classical|robust",
                 &ProblemOptions::standard_errors,
                 "Gives each weight a standard error: from the model's own variance, or by the "
                 "sandwich formula."),
          Option(kRunning | kEstimators, "--hidden", "N,N,...", &ProblemOptions::hidden,
                 "Fits a fully connected network with hidden layers of these widths.",
                 "a linear model")
              .From(1, kWidestLayer)
              .Fixed(),
          Option(kRunning | kEstimators, "--activation", "relu|elu", &ProblemOptions::activation,
                 "The hidden layers' function.", "relu")
              .Fixed(),
          Option(kRunning | kConvert | kInspect, "--problem", "mean-variance|policy-evaluation",
                 &ProblemOptions::kind,
                 "A portfolio from a table of returns, or a value function from transitions.",
                 "a mean of losses")
              .Fixed(),
          Option(kRunning, "--risk-aversion", "X", &ProblemOptions::risk_aversion,
                 "For mean-variance: minimises X times the variance, less the mean.", "1")
              .Positive()
              .Fixed(),
          Option(kRunning, "--levels", "1|2", &ProblemOptions::levels,
                 "For mean-variance: 2 makes the outer function a mean over the rows too.", "1")
              .From(1, 2)
              .Fixed(),
          Option(kRunning, "--discount", "X", &ProblemOptions::discount,
                 "For policy-evaluation: what a reward loses by each step's delay.", "0.9")
              .From(0, 1)
              .Fixed(),
          Option(kFitting, "--no-intercept", "", &ProblemOptions::intercept,
                 "Holds the intercept at zero.")
              .ReadBy([](To all, Text /*text*/) { all.training.problem.intercept = false; })
              .Fixed(),
          Option(kFitting | kPython, "--constraint", "SET", &ProblemOptions::constraint,
                 "Keeps the weights in l2-ball:R, l1-ball:R, box:LO:HI, simplex or nonnegative.")
              .CheckedBy([](Given all) { MakeConstraint(all.training.problem.constraint); })
              .Fixed(),
      }};
}

void ReadBatchSize(To all, Text text) {
  Refuse(!text.Is("full") && text.Integer() < 1,
         "--batch-size is {}; give a number of 1 or more, or full", text.Text());
  all.training.method.batch_size = text.Is("full") ? MethodOptions::kFullBatch : text.Integer();
}

void CheckBatchSize(Given all) {
  const std::int64_t size = all.training.method.batch_size.value_or(1);
  Refuse(size < 1 && size != MethodOptions::kFullBatch,
         "--batch-size is {}; give a number of 1 or more, or full", size);
}

bool TakesBatchSize(const MethodEntry& method, const MethodOptions& options) {
  return method.Can(kBatches) ||
         (options.batch_size == MethodOptions::kFullBatch && method.Can(kWholeBatch));
}

bool TakesAverage(const MethodEntry& method, const MethodOptions& options) {
  return method.Can(options.average == "step" ? kStepAverage : kAverage);
}

OptionGroup MethodGroup() {
  constexpr unsigned kSolving = kFitting | kPython;
  return {
      "Method",
      {
          Option(kTrain | kTune | kPython, "--method", "NAME", &MethodOptions::name,
                 "auto, which needs no tuning; " + NamesIn(MethodTable().subspan(1)) + ".", "auto")
              .Fixed(),
          Option(kSolving, "--batch-size", "N|full", &MethodOptions::batch_size,
                 "Rows per step, over all ranks.",
                 "from the rows and the ranks; with --step, rows / 128, from 1 to 32")
              .ReadBy(ReadBatchSize)
              .CheckedBy(CheckBatchSize)
              .For(TakesBatchSize)
              .Fixed(),
          Option(kSolving, "--step", "A", &MethodOptions::step,
                 "The step size; constant unless --step-decay is given.", "from the data")
              .Positive()
              .For(Able(kStep))
              .Fixed(),
          Option(kSolving, "--step-decay", "B", &MethodOptions::step_decay,
                 "Makes step k = 1, 2, ... of size A k^-B.")
              .From(0)
              .For(Able(kStepDecay))
              .Fixed(),
          Option(kSolving, "--average", "none|uniform|linear|step", &MethodOptions::average,
                 "How the iterates are averaged into the model.", "the method's")

              .For(TakesAverage)
              .Fixed(),
          Option(kSolving, "--diameter", "D", &MethodOptions::diameter,
                 "For adagrad and the stochastic universal methods: adds a ball of radius D / 2 "
                 "around the start.",
                 "the constraint set's, or an estimate")
              .Positive()
              .For(Able(kDiameter))
              .Fixed(),
          Option(kSolving, "--aprox-model", "NAME", &MethodOptions::aprox_model,
                 "For aprox: linear, truncated, bundle or proximal.", "truncated")
              .For(Able(kModels))
              .Fixed(),
          Option(kSolving, "--geometry", "NAME", &MethodOptions::geometry,
                 "For aprox: euclidean, adagrad, entropy or pnorm[:P].", "euclidean")
              .For(Able(kModels))
              .Fixed(),
          Option(0, "a Mahalanobis matrix", "M", &MethodOptions::mahalanobis, "")
              .For(Able(kModels)),
          Option(kSolving, "--snapshot", "last|random", &MethodOptions::snapshot,
                 "For svrg: which of an epoch's iterates becomes the next snapshot.", "last")
              .For(Only({"svrg"}))
              .Fixed(),
          Option(kSolving, "--epsilon", "E", &MethodOptions::epsilon,
                 "For ugm and ufgm: the accuracy that the line search aims at.", "--tol times |F|")
              .Positive()
              .For(Only({"ugm", "ufgm"}))
              .Fixed(),
          Option(kFitting | kMinimize, "--seed", "N", &MethodOptions::seed,
                 "Fixes the random batches.", "0")
              .Fixed(),
          Option(kRunning | kEstimators, "--init", "MODEL", &MethodOptions::init,
                 "Starts from a saved model instead of from zero.")
              .Fixed(),
      }};
}

OptionGroup StoppingGroup() {
  return {
      "Stopping (any budget replaces the default one)",
      {
          Option(
              kTrain | kTune | kPython, "--tol", "T", &StoppingOptions::tol,
              "Stops once F - F* <= T |F| is proven or, for a network or an unpenalised --problem, "
              "once the gradient mapping has fallen by the factor T. 0 never stops early.",
              "1e-4")
              .From(0),
          Option(kCompare, "--tol", "T", &StoppingOptions::tol, "Stops a run early, as in train.",
                 "0, never"),
          Option(kFitting | kPython, "--epochs", "N", &StoppingOptions::epochs,
                 "A budget of passes over the rows.")
              .From(0),
          Option(kFitting | kPython, "--iterations", "N", &StoppingOptions::iterations,
                 "A budget of steps.")
              .From(0),
          Option(kFitting | kPython, "--max-seconds", "S", &StoppingOptions::max_seconds,
                 "A budget of time, not counting the reading.")
              .From(0),
          Option(kFitting | kPython, "--check-every", "N", &StoppingOptions::check_every,
                 "Computes the objective every N steps, at the cost of a pass or two.",
                 "once an epoch, or when a method's own estimate of the gap is small; 100 to 200 "
                 "times a run for compare")
              .From(1),
      }};
}

OptionGroup ClusterGroup() {
  return {"Cluster",
          {
              Option(kReading | kEstimators, "--threads", "N", &ClusterOptions::threads,
                     "Threads in each rank.", "0, the rank's share of the cores")
                  .From(0, kMostThreads),
              Option(0, "--threads", "N", &DataOptions::threads, "").From(0),
              Option(kFitting | kPython, "--exchange", "auto|sync|local|async",
                     &ClusterOptions::exchange,
                     "How ranks share their work. sync takes the same steps on any number of "
                     "ranks; with local, each steps on its own rows and the results are merged; "
                     "with async, no step waits for a slow worker.",
                     "auto")
                  .Fixed(),
              Option(kFitting | kPython, "--staleness", "N", &ClusterOptions::staleness,
                     "For async: no gradient more than so many steps old is applied.",
                     "4 times the ranks")
                  .From(0),
              Option(kRunning | kPython, "--local-steps", "N", &ClusterOptions::local_steps,
                     "For local, on a network or a program's own sum: each worker's steps between "
                     "two merges.",
                     "50")
                  .From(1, kMostLocalSteps),
              Option(kRunning | kPython, "--low-rank", "R", &ClusterOptions::low_rank,
                     "For sync, on a network or a program's own sum: sends each weight matrix's "
                     "gradient as two factors of R columns, and the error with later steps.",
                     "whole gradients")
                  .From(1, kWidestLayer)
                  .Fixed(),
              Option(kFitting | kPython, "--servers", "N", &ClusterOptions::servers,
                     "The first N ranks own the model's keys and the method's state.",
                     "all for a wide sparse model, else 1")
                  .From(1),
              Option(kFitting, "--dedicated-coordinator", "", &DataOptions::dedicated_coordinator,
                     "Keeps rank 0 free of rows."),
              Option(kEveryCommand, "--timeout", "S", &AllOptions::timeout,
                     "Ends the job, with the exit code 1, if a rank waits so long for the others.",
                     "0, never")
                  .ReadBy([](To all, Text text) { all.timeout = text.Seconds(); }),
          }};
}

OptionGroup ComparisonGroup() {
  constexpr int kMostRepeats = 10'000;
  return {"Comparison",
          {
              Option(kCompare, "--methods", "A,B,...", &CompareOptions::methods,
                     "Methods as for train. Each may have settings of its own, which are method "
                     "options or exchange without the dashes: sgd:batch-size=8:step-decay=0.5.")
                  .ReadBy([](To all, Text text) { all.comparing.methods = ParseMethodList(text); }),
              Option(kCompare, "--steps", "S1,S2,...", &CompareOptions::steps,
                     "Step sizes for each method that takes one.", "the method's own")
                  .AddsUp(),
              Option(kCompare, "--repeats", "N", &CompareOptions::repeats,
                     "Runs of each method and step, with consecutive seeds.", "1")
                  .From(1, kMostRepeats),
          }};
}

OptionGroup TuningGroup() {
  constexpr int kMostFolds = 100;
  constexpr int kLongestPath = 1000;
  return {
      "Tuning",
      {
          Option(kTune, "--folds", "K", &TuneOptions::folds,
                 "Each row is held out in one of K folds, which share each class evenly.", "5")
              .From(2, kMostFolds),
          Option(kTune, "--penalty", "l2|l1|group-l1", &TuneOptions::penalty,
                 "The penalty to choose.", "l2"),
          Option(kTune, "--metric", "loss|accuracy", &TuneOptions::metric,
                 "What is judged on the held-out rows.", "loss"),
          Option(kTune, "--values", "X1,X2,...", &TuneOptions::values, "The penalty's candidates.",
                 "for l2, 1e4 / rows to 1e-4 / rows; for the others, down from where all weights "
                 "are 0")
              .Positive()
              .AddsUp(),
          Option(kTune, "--path-length", "N", &TuneOptions::path_length,
                 "How many candidates to spread over the default range.",
                 "20, and more while the loss falls, but it stops once the fits overfit")
              .From(2, kLongestPath),
      }};
}

OptionGroup ReportGroup() {
  return {"Report",
          {
              Option(kFitting, "--report", "FILE.html", &AllOptions::report,
                     "Writes a page of charts that opens offline."),
              Option(kRunning, "--optimum", "F", &AccuracyOptions::optimum,
                     "The objective that errors are measured from.",
                     "the least seen; compare also solves with auto for it"),
              Option(kRunning, "--target", "T", &AccuracyOptions::target,
                     "The error to reach, as a share of that at the start.", "1e-3"),
              Option(kRunning, "--target-error", "E", &AccuracyOptions::target_error,
                     "The error to reach, in place of --target."),
          }};
}

void ReadInterval(To all, Text text) {
  SavingOptions& saving = all.training.saving;
  saving.every_seconds = text.HasTimeUnit() ? std::optional(text.Seconds()) : std::nullopt;
  saving.every_iterations = text.HasTimeUnit() ? std::nullopt : std::optional(text.Integer());
}

OptionGroup SavingGroup() {
  return {
      "Saving",
      {
          Option(kTrain | kPython, "--checkpoint", "FILE", &SavingOptions::checkpoint,
                 "Saves the run's whole state now and then, at its end, and on SIGTERM, SIGINT or "
                 "SIGUSR1."),
          Option(kTrain | kPython, "--checkpoint-every", "30s|N", &SavingOptions::every_iterations,
                 "A time (s, m or h), or a number of steps.", "30s")
              .ReadBy(ReadInterval)
              .From(1),
          Option(0, "--checkpoint-every", "S", &SavingOptions::every_seconds, "").Positive(),
          Option(kTrain | kPython, "--resume", "", &SavingOptions::resume,
                 "Continues from the checkpoint if there is one, on any number of ranks."),
      }};
}

// The shell may have opened a file for standard output, which must not be replaced.
void ReadTextOutput(To all, Text text) {
  all.output = text.Is("-") || text.Is("/dev/stdout") ? "" : text.Text();
}

OptionGroup OutputGroup() {
  return {
      "Output",
      {
          Option(kTrain | kTune, "--output", "MODEL", &AllOptions::output,
                 "Saves the model, as HDF5.", "not saved")
              .Short("-o"),
          Option(kExport, "--format", "liblinear|csv|onnx", &AllOptions::format,
                 "A model for LIBLINEAR's predict, a table of weights by name, or a graph for ONNX "
                 "Runtime."),
          Option(kPredict | kExport | kExample, "--output", "FILE", &AllOptions::output,
                 "Where the result goes. predict writes Parquet if the name ends in .parquet.",
                 "standard output")
              .ReadBy(ReadTextOutput)
              .Short("-o"),
          Option(kPredict, "--probabilities", "", &AllOptions::probabilities,
                 "Prints each class's probability, in the classes' sorted order."),
          Option(kPredict, "--scores", "", &AllOptions::scores,
                 "Prints the model's raw scores, before any link or choice of a class."),
          Option(kPredict, "--keep", "COLUMNS", &AllOptions::keep,
                 "Writes CSV with a header, in which these columns of a table come first.")
              .AddsUp(),
          Option(kFitting | kEvaluate | kInspect, "--json", "", &AllOptions::json,
                 "Prints the result as one JSON object."),
          Option(kTrain, "--trace", "FILE", &AllOptions::trace,
                 "Writes a line of JSON at each check of the objective."),
          Option(kEveryCommand, "--quiet", "", &AllOptions::quiet,
                 "No progress or notices; warnings and errors remain."),
          Option(kEveryCommand, "--help", "", &AllOptions::help, "Prints this help.").Short("-h"),
      }};
}

std::vector<OptionGroup> Groups() {
  return {ComparisonGroup(), TuningGroup(), DataGroup(),     TableGroup(),
          ProblemGroup(),    MethodGroup(), StoppingGroup(), ClusterGroup(),
          SavingGroup(),     ReportGroup(), OutputGroup()};
}

}  // namespace

std::vector<OptionGroup> OptionsOf(unsigned takers) {
  std::vector<OptionGroup> groups = Groups();
  for (OptionGroup& group : groups)
    std::erase_if(group.options, [&](const Option& option) { return !option.TakenBy(takers); });
  std::erase_if(groups, [](const OptionGroup& group) { return group.options.empty(); });
  return groups;
}

std::span<const Option> EveryOption() {
  static const std::vector<Option> options = [] {
    std::vector<Option> all;
    for (const OptionGroup& group : Groups())
      std::ranges::copy(group.options, std::back_inserter(all));
    return all;
  }();
  return options;
}

std::vector<std::string_view> ClassLosses(bool probabilistic) {
  std::vector<std::string_view> names;
  for (const auto& [usage, traits, make] : LossTable()) {
    if (probabilistic ? traits.probabilistic : traits.classifies) names.push_back(usage);
  }
  return names;
}

}  // namespace unisum
