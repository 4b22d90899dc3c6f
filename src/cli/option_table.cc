#include "option_table.h"

#include <algorithm>

#include "method_list.h"

namespace unisum::cli {
namespace {

constexpr int kMostThreads = 1024;

using To = Arguments&;
using Value = const OptionValue&;

OptionGroup DataGroup() {
  return {
      "Data",
      {
          {kReading, "--label", "COLUMN|PATH",
           "A table's column, by name or by number from 1. HDF5: the labels' path inside the file. "
           "IDX: the labels file.",
           "the column named label, target, class or y, else the last; /y; the file beside the "
           "images",
           [](To to, Value value) { to.reading.label = value.Text(); }},
          {kReading, "--features", "PATH", "HDF5: the features' path inside the file.", "/X",
           [](To to, Value value) { to.reading.features = value.Text(); }},
          {kFitting | kEvaluate | kConvert, "--weight", "COLUMN|PATH",
           "A weight for each row of DATA: a table's column, a path inside an HDF5 file, or a text "
           "file with one on each line.",
           "all 1", [](To to, Value value) { to.reading.weight = value.Text(); }},
          {kFitting, "--class-weight", "balanced|LABEL=W,...",
           "Multiplies the weights of each class's rows. balanced gives every class the same "
           "total.",
           "all 1", [](To to, Value value) { to.training.problem.class_weight = value.Text(); }},
          {kFitting, "--standardize", "",
           "Penalises and constrains the weights as if each feature had the variance 1. The model "
           "stays in the data's own units.",
           "", [](To to, Value) { to.training.problem.standardize = true; }},
          {kReading, "--precision", "auto|double",
           "double keeps every value as read; auto lets a large file be held in single "
           "precision.",
           "auto for inspect, and for train, tune and compare unless 0 < --tol < 1e-6; otherwise "
           "double",
           [](To to, Value value) {
             to.reading.precision = value.OneOf({"auto", "double"});
           }},
          {kTrain | kTune, "--test", "DATA", "Held-out rows to evaluate the model on.", "",
           [](To to, Value value) { to.test = value.Text(); }},
          {kCompare, "--test", "DATA", "Held-out rows, whose loss is traced too.", "",
           [](To to, Value value) { to.test = value.Text(); }},
          {kFitting, "--test-features", "PATH", "As --features, for the rows of --test.",
           "that of --features", [](To to, Value value) { to.test_features = value.Text(); }},
          {kFitting, "--test-label", "COLUMN|PATH", "As --label, for the rows of --test.",
           "that of --label", [](To to, Value value) { to.test_label = value.Text(); }},
      }};
}

void Extend(std::string& list, Value value) { list += (list.empty() ? "" : ",") + value.Text(); }

OptionGroup TableGroup() {
  constexpr unsigned kDeciding = kFitting | kConvert | kInspect;  // The others follow the model.
  return {
      "Tables (CSV and TSV)",
      {
          {kDeciding, "--ignore", "COLUMNS",
           "Leaves out these columns: names, numbers from 1, or ranges such as 2-5, with commas "
           "between.",
           "", [](To to, Value value) { Extend(to.reading.ignore, value); }},
          {kDeciding, "--categorical", "COLUMNS",
           "Takes these columns as categories, whatever they hold.", "",
           [](To to, Value value) { Extend(to.reading.categorical, value); }},
          {kDeciding, "--hash-bits", "N", "Hashes all categories into 2^N features.",
           "a feature for each",
           [](To to, Value value) {
             to.reading.hash_bits = static_cast<int>(value.Integer(1, INT32_MAX));
           }},
          {kReading, "--missing", "WORDS",
           "More spellings of a missing value, besides an empty cell, NA, ?, null and the like.",
           "", [](To to, Value value) { Extend(to.reading.missing, value); }},
          {kDeciding, "--not-missing", "WORDS",
           "Usual spellings of a missing value, such as None or NA, that are categories or classes "
           "here.",
           "", [](To to, Value value) { Extend(to.reading.not_missing, value); }},
          {kReading, "--short-rows", "",
           "Lets rows leave out their last cells, which are then missing.", "",
           [](To to, Value) { to.reading.short_rows = true; }},
          {kReading, "--header", "yes|no", "Whether the table's first row names its columns.",
           "detected",
           [](To to, Value value) {
             to.reading.header = value.OneOf({"yes", "no"}) == "yes";
           }},
          {kReading, "--separator", "MARK", "What parts the cells: a character, tab or space.",
           "detected", [](To to, Value value) { to.reading.separator = value.Character(); }},
          {kReading, "--decimal", ".|,", "The decimal mark.", "detected",
           [](To to, Value value) { to.reading.decimal = value.Character(); }},
          {kReading, "--encoding", "NAME",
           "The text's encoding, such as windows-1251 or shift_jis.",
           "UTF-8 or UTF-16, else windows-1252",
           [](To to, Value value) { to.reading.encoding = value.Text(); }},
      }};
}

OptionGroup ProblemGroup() {
  return {
      "Problem",
      {
          {kFitting, "--loss", "NAME",
           "logistic, softmax, squared, hinge, squared-hinge, absolute, huber[:DELTA], "
           "quantile:Q or poisson.",
           "logistic for two labels, softmax for text or up to 32 integers that recur, otherwise "
           "squared",
           [](To to, Value value) { to.training.problem.loss = value.Text(); }},
          {kFitting, "--l2", "X|auto",
           "Adds (X / 2) |w|^2 to the mean loss. auto chooses X by the loss on held-out rows.",
           "1 / rows; 0 with --l1, --constraint, --hidden or --problem",
           [](To to, Value value) {
             ProblemOptions& problem = to.training.problem;
             problem.chooses_l2 = value.Is("auto");
             problem.l2 = problem.chooses_l2 ? std::nullopt : std::optional(value.Number());
           }},
          {kFitting, "--l1", "X", "Adds X |w|_1 to the mean loss.", "0",
           [](To to, Value value) { to.training.problem.l1 = value.Number(); }},
          {kRunning, "--hidden", "N,N,...",
           "Fits a fully connected network with hidden layers of these widths.", "a linear model",
           [](To to, Value value) {
             std::vector<int>& widths = to.training.problem.hidden;
             widths.clear();
             for (const OptionValue& item : value.Items())
               widths.push_back(static_cast<int>(item.Integer(1, INT32_MAX)));
           }},
          {kRunning, "--activation", "relu|elu", "The hidden layers' function.", "relu",
           [](To to, Value value) { to.training.problem.activation = value.Text(); }},
          {kRunning | kConvert | kInspect, "--problem", "NAME",
           "mean-variance, on a table of returns, or policy-evaluation, on transitions.",
           "a mean of losses",
           [](To to, Value value) {
             to.reading.problem = to.training.problem.kind =
                 value.OneOf({"mean-variance", "policy-evaluation"});
           }},
          {kRunning, "--risk-aversion", "X",
           "For mean-variance: minimises X times the variance, less the mean.", "1",
           [](To to, Value value) { to.training.problem.risk_aversion = value.Number(); }},
          {kRunning, "--levels", "1|2",
           "For mean-variance: 2 makes the outer function a mean over the rows too.", "1",
           [](To to, Value value) {
             to.training.problem.levels = static_cast<int>(value.Integer(1, 2));
           }},
          {kRunning, "--discount", "X",
           "For policy-evaluation: what a reward loses by each step's delay.", "0.9",
           [](To to, Value value) { to.training.problem.discount = value.Number(); }},
          {kFitting, "--no-intercept", "", "Holds the intercept at zero.", "",
           [](To to, Value) { to.training.problem.intercept = false; }},
          {kFitting, "--constraint", "SET",
           "Keeps the weights in l2-ball:R, l1-ball:R, box:LO:HI, simplex or nonnegative.", "",
           [](To to, Value value) { to.training.problem.constraint = value.Text(); }},
      }};
}

OptionGroup MethodGroup() {
  return {
      "Method",
      {
          {kTrain | kTune, "--method", "NAME",
           "auto, which needs no tuning; gd, agd, lbfgs, sgd, subgradient, svrg, saga, katyusha, "
           "sdca, adagrad, adam, aprox, usgm, usfgm, unixgrad, unisvrg, ugm, ufgm or csaga.",
           "auto", [](To to, Value value) { to.training.method.name = value.Text(); }},
          {kFitting, "--batch-size", "N|full", "Rows per step, over all ranks.",
           "rows / 128, from 1 to 32; more for a network; rows^(2/3) for csaga",
           [](To to, Value value) {
             to.training.method.batch_size =
                 value.Is("full") ? MethodOptions::kFullBatch : value.Integer(1);
           }},
          {kFitting, "--step", "A", "The step size; constant unless --step-decay is given.",
           "from the data", [](To to, Value value) { to.training.method.step = value.Number(); }},
          {kFitting, "--step-decay", "B", "Makes step k = 1, 2, ... of size A k^-B.", "",
           [](To to, Value value) { to.training.method.step_decay = value.Number(); }},
          {kFitting, "--average", "RULE",
           "How the iterates are averaged into the model: none, uniform, linear or step.",
           "the method's", [](To to, Value value) { to.training.method.average = value.Text(); }},
          {kFitting, "--diameter", "D",
           "For adagrad and the stochastic universal methods: adds a ball of radius D / 2 around "
           "the start.",
           "the constraint set's, or an estimate",
           [](To to, Value value) { to.training.method.diameter = value.Number(); }},
          {kFitting, "--aprox-model", "MODEL", "For aprox: linear, truncated, bundle or proximal.",
           "truncated", [](To to, Value value) { to.training.method.aprox_model = value.Text(); }},
          {kFitting, "--geometry", "NAME", "For aprox: euclidean, adagrad, entropy or pnorm[:P].",
           "euclidean", [](To to, Value value) { to.training.method.geometry = value.Text(); }},
          {kFitting, "--snapshot", "last|random",
           "For svrg: which of an epoch's iterates becomes the next snapshot.", "last",
           [](To to, Value value) { to.training.method.snapshot = value.Text(); }},
          {kFitting, "--epsilon", "E",
           "For ugm and ufgm: the accuracy that the line search aims at.", "--tol times |F|",
           [](To to, Value value) { to.training.method.epsilon = value.Number(); }},
          {kFitting, "--seed", "N", "Fixes the random batches.", "0",
           [](To to, Value value) { to.training.method.seed = value.Unsigned(); }},
          {kRunning, "--init", "MODEL", "Starts from a saved model instead of from zero.", "",
           [](To to, Value value) { to.training.method.init = value.Text(); }},
      }};
}

OptionGroup StoppingGroup() {
  return {"Stopping (any budget replaces the default one)",
          {
              {kTrain | kTune, "--tol", "T",
               "Stops once F - F* <= T |F| is proven or, for a network or an unpenalised "
               "--problem, once the gradient "
               "mapping has fallen by the factor T. 0 never stops early.",
               "1e-4", [](To to, Value value) { to.training.stopping.tol = value.Number(); }},
              {kCompare, "--tol", "T", "Stops a run early, as in train.", "0, never",
               [](To to, Value value) { to.training.stopping.tol = value.Number(); }},
              {kFitting, "--epochs", "N", "A budget of passes over the rows.", "",
               [](To to, Value value) { to.training.stopping.epochs = value.Number(); }},
              {kFitting, "--iterations", "N", "A budget of steps.", "",
               [](To to, Value value) { to.training.stopping.iterations = value.Integer(0); }},
              {kFitting, "--max-seconds", "S", "A budget of time, not counting the reading.", "",
               [](To to, Value value) { to.training.stopping.max_seconds = value.Number(); }},
              {kFitting, "--check-every", "N", "Computes the objective every N steps.",
               "once an epoch for train, 100 to 200 times a run for compare",
               [](To to, Value value) { to.training.stopping.check_every = value.Integer(1); }},
          }};
}

OptionGroup ClusterGroup() {
  return {
      "Cluster",
      {
          {kReading, "--threads", "N", "Threads in each rank.", "0, the rank's share of the cores",
           [](To to, Value value) {
             to.reading.threads = static_cast<int>(value.Integer(0, kMostThreads));
             to.training.cluster.threads = to.reading.threads;
           }},
          {kFitting, "--exchange", "auto|sync|local|async",
           "How ranks share their work. sync takes the same steps on any number of ranks; with "
           "local, each steps on its own rows and the results are merged; with async, no step "
           "waits for a slow worker.",
           "auto", [](To to, Value value) { to.training.cluster.exchange = value.Text(); }},
          {kFitting, "--staleness", "N",
           "For async: no gradient more than so many steps old is applied.", "4 times the ranks",
           [](To to, Value value) { to.training.cluster.staleness = value.Integer(0); }},
          {kFitting, "--servers", "N",
           "The first N ranks own the model's keys and the method's state.",
           "all for a wide sparse model, else 1",
           [](To to, Value value) {
             to.training.cluster.servers = static_cast<int>(value.Integer(1, INT32_MAX));
           }},
          {kFitting, "--dedicated-coordinator", "", "Keeps rank 0 free of rows.", "",
           [](To to, Value) { to.reading.dedicated_coordinator = true; }},
          {kEveryCommand, "--timeout", "S", "Ends the job if a rank waits so long for the others.",
           "0, never", [](To to, Value value) { to.timeout = value.Seconds(); }},
      }};
}

// What an entry of --methods may set for itself.
std::vector<Option> OwnSettings() {
  std::vector<Option> options = MethodGroup().options;
  std::erase_if(options, [](const Option& option) {
    return option.name == "--method" || option.name == "--seed" || option.name == "--init";
  });
  const std::vector<Option> cluster = ClusterGroup().options;
  options.push_back(*std::ranges::find(cluster, "--exchange", &Option::name));
  return options;
}

OptionGroup ComparisonGroup() {
  return {"Comparison",
          {
              {kCompare, "--methods", "A,B,...",
               "Methods as for train. Each may have settings of its own, which are method options "
               "or exchange without the dashes: sgd:batch-size=8:step-decay=0.5.",
               "",
               [](To to, Value value) {
                 to.comparing.methods = ParseMethodList(value, OwnSettings());
               }},
              {kCompare, "--steps", "S1,S2,...", "Step sizes for each method that takes one.",
               "the method's own",
               [](To to, Value value) {
                 for (Value step : value.Items()) to.comparing.steps.push_back(step.Number());
               }},
              {kCompare, "--repeats", "N", "Runs of each method and step, with consecutive seeds.",
               "1", [](To to, Value value) { to.comparing.repeats = value.Integer(1); }},
          }};
}

OptionGroup TuningGroup() {
  return {"Tuning",
          {
              {kTune, "--folds", "K",
               "Each row is held out in one of K folds, which share each class evenly.", "5",
               [](To to, Value value) {
                 to.tuning.folds = static_cast<int>(value.Integer(2, INT32_MAX));
               }},
              {kTune, "--penalty", "l2|l1", "The penalty to choose.", "l2",
               [](To to, Value value) {
                 to.tuning.penalty = value.OneOf({"l2", "l1"});
               }},
              {kTune, "--metric", "loss|accuracy", "What is judged on the held-out rows.", "loss",
               [](To to, Value value) {
                 to.tuning.metric = value.OneOf({"loss", "accuracy"});
               }},
              {kTune, "--values", "X1,X2,...", "The penalty's candidates.",
               "for l2, 1e4 / rows to 1e-4 / rows; for l1, down from where all weights are 0",
               [](To to, Value value) {
                 for (Value item : value.Items()) to.tuning.values.push_back(item.Number());
               }},
              {kTune, "--path-length", "N", "How many candidates to spread over the default range.",
               "20, and more while the loss falls, but it stops once the fits overfit",
               [](To to, Value value) {
                 to.tuning.path_length = static_cast<int>(value.Integer(2, INT32_MAX));
               }},
          }};
}

OptionGroup ReportGroup() {
  return {"Report",
          {
              {kFitting, "--report", "FILE.html", "Writes a page of charts that opens offline.", "",
               [](To to, Value value) { to.report = value.Text(); }},
              {kRunning, "--optimum", "F", "The objective that errors are measured from.",
               "the least seen; compare also solves with auto for it",
               [](To to, Value value) { to.comparing.accuracy.optimum = value.Number(); }},
              {kRunning, "--target", "T", "The error to reach, as a share of that at the start.",
               "1e-3", [](To to, Value value) { to.comparing.accuracy.target = value.Number(); }},
              {kRunning, "--target-error", "E", "The error to reach, in place of --target.", "",
               [](To to, Value value) { to.comparing.accuracy.target_error = value.Number(); }},
          }};
}

void StoreInterval(To to, Value value) {
  SavingOptions& saving = to.training.saving;
  saving.every_seconds = value.HasTimeUnit() ? std::optional(value.Seconds()) : std::nullopt;
  saving.every_iterations = value.HasTimeUnit() ? std::nullopt : std::optional(value.Integer(1));
}

OptionGroup SavingGroup() {
  return {"Saving",
          {
              {kTrain, "--checkpoint", "FILE",
               "Saves the run's whole state now and then, at its end, and on SIGTERM, SIGINT or "
               "SIGUSR1.",
               "", [](To to, Value value) { to.training.saving.checkpoint = value.Text(); }},
              {kTrain, "--checkpoint-every", "30s|N", "A time (s, m or h), or a number of steps.",
               "30s", StoreInterval},
              {kTrain, "--resume", "",
               "Continues from the checkpoint if there is one, on any number of ranks.", "",
               [](To to, Value) { to.training.saving.resume = true; }},
          }};
}

OptionGroup OutputGroup() {
  const auto store_output = [](To to, Value value) { to.output = value.Text(); };
  // The shell may have opened a file for standard output, which must not be replaced.
  const auto store_text_output = [](To to, Value value) {
    to.output = value.Text();
    if (to.output == "-" || to.output == "/dev/stdout") to.output.clear();
  };
  return {"Output",
          {
              {kTrain | kTune, "--output", "MODEL", "Saves the model, as HDF5.", "not saved",
               store_output, "-o"},
              {kPredict, "--output", "FILE", "Where the predictions go.", "standard output",
               store_text_output, "-o"},
              {kExport, "--format", "liblinear|csv",
               "A model for LIBLINEAR's predict, or a table of weights by name.", "",
               [](To to, Value value) {
                 to.format = value.OneOf({"liblinear", "csv"});
               }},
              {kExport, "--output", "FILE", "Where it goes.", "standard output", store_text_output,
               "-o"},
              {kPredict, "--probabilities", "",
               "Prints each class's probability, in the classes' sorted order.", "",
               [](To to, Value) { to.probabilities = true; }},
              {kFitting | kEvaluate | kInspect, "--json", "",
               "Prints the result as one JSON object.", "", [](To to, Value) { to.json = true; }},
              {kTrain, "--trace", "FILE", "Writes a line of JSON at each check of the objective.",
               "", [](To to, Value value) { to.trace = value.Text(); }},
              {kEveryCommand, "--quiet", "", "No progress or notices; warnings and errors remain.",
               "", [](To to, Value) { to.quiet = true; }},
              {kEveryCommand, "--help", "", "Prints this help.", "",
               [](To to, Value) { to.help = true; }, "-h"},
          }};
}

}  // namespace

std::vector<OptionGroup> OptionsOf(const Command& command) {
  std::vector<OptionGroup> groups = {ComparisonGroup(), TuningGroup(),  DataGroup(),
                                     TableGroup(),      ProblemGroup(), MethodGroup(),
                                     StoppingGroup(),   ClusterGroup(), SavingGroup(),
                                     ReportGroup(),     OutputGroup()};
  for (OptionGroup& group : groups) {
    std::erase_if(group.options,
                  [&](const Option& option) { return (option.commands & command.bit) == 0; });
  }
  std::erase_if(groups, [](const OptionGroup& group) { return group.options.empty(); });
  return groups;
}

}  // namespace unisum::cli
