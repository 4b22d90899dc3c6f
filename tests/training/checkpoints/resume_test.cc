#include <gmock/gmock.h>

#include <map>

#include "helpers/run_program.h"
#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "methods/method_table.h"
#include "storage/model_file.h"
#include "training/sparse_rows.h"

namespace unisum {
namespace {

constexpr Recipe kDense{.rows = 300, .columns = 8, .classes = 3};
constexpr Recipe kWide{.rows = 150, .columns = 1500, .density = 0.01};

Summary RunTo(std::int64_t iterations, const Table& table, TrainOptions options, int ranks,
              const std::string& checkpoint = "") {
  options.stopping.iterations = iterations;
  options.saving = {.checkpoint = checkpoint, .resume = !checkpoint.empty()};
  return TrainOn(table, options, ranks);
}

// The stops fall in the middle of epochs.
void ExpectSameBitsWhenBroken(const Table& table, const TrainOptions& options, int ranks = 2) {
  const TempFolder folder;
  const Summary unbroken = RunTo(90, table, options, ranks);
  Summary broken;
  for (const int stop : {0, 1, 3, 7, 23, 90}) {
    broken = RunTo(stop, table, options, ranks, folder.Path("run"));
  }
  EXPECT_TRUE(broken.resumed_at.has_value());
  EXPECT_EQ(broken.status, unbroken.status);
  EXPECT_EQ(broken.last.iterations, unbroken.last.iterations);
  EXPECT_EQ(broken.last.epochs, unbroken.last.epochs);
  EXPECT_TRUE(PointOf(broken) == PointOf(unbroken));
}

TEST(Resume, GivesTheSameBitsForEveryMethodAndExchange) {
  for (const Recipe& recipe : {kDense, kWide}) {
    const Table table = MakeTable(recipe);
    for (const MethodEntry& method : LinearMethods()) {
      const auto check = [&](const char* exchange, const ProblemOptions& problem) {
        SCOPED_TRACE(testing::Message() << method.usage << ' ' << exchange << ' ' << problem.loss
                                        << ", " << recipe.columns << " columns");
        TrainOptions options{.problem = problem, .method = {.name = std::string(method.usage)}};
        if (method.Can(kBatches) && std::string(exchange) == "sync") options.method.batch_size = 8;
        options.stopping.tol = 0;
        options.cluster.exchange = exchange;
        ExpectSameBitsWhenBroken(table, options);
      };
      check("sync", {});
      if (method.Can(kL1)) check("sync", {.l2 = 0.01, .l1 = 0.002});
      if (method.Can(kKinks)) check("sync", {.loss = "hinge", .l2 = 0.01});
      if (method.Can(kLocal)) check("local", {.l2 = 1e-5});
      if (method.Can(kLocal)) check("local", {.loss = "hinge", .l2 = 0.01});
    }
  }
}

TEST(Resume, GivesTheSameBitsForEveryFamilyAndPenaltyByFeature) {
  for (const Recipe& recipe : {kDense, kWide}) {
    Table table = MakeTable(recipe);
    for (double& label : table.labels) label = (label + 1) / 4;
    const TempFolder folder;
    std::string groups;
    for (std::int64_t j = 0; j < recipe.columns; ++j) groups += std::to_string(j / 3) + '\n';
    const ProblemOptions problems[] = {
        {.loss = "gamma", .penalty_factors = "1=0,2=5"},
        {.loss = "tweedie:1.5", .l1 = 1e-3, .penalty_factors = "1=0", .bounds = "2=0:inf"},
        {.loss = "negative-binomial:2", .bounds = "1=0.1:0.2,3=-inf:0"},
        {.loss = "binomial", .group_l1 = 1e-3, .groups = folder.Write("groups", groups)},
    };
    for (const MethodEntry& method : LinearMethods()) {
      if (!method.Can(kByFeature)) continue;
      for (const ProblemOptions& problem : problems) {
        SCOPED_TRACE(testing::Message() << method.usage << ' ' << problem.loss << ", "
                                        << recipe.columns << " columns");
        const TrainOptions options{.problem = problem,
                                   .method = {.name = std::string(method.usage)},
                                   .stopping = {.tol = 0}};
        ExpectSameBitsWhenBroken(table, options);
      }
    }
  }
}

TEST(Resume, GivesTheSameBitsForEveryVariantOfAMethod) {
  const MethodOptions variants[] = {
      {.name = "svrg", .snapshot = "random"},
      {.name = "aprox", .aprox_model = "bundle", .geometry = "adagrad"},
      {.name = "aprox", .step = 100, .geometry = "entropy"},
      {.name = "aprox", .aprox_model = "proximal", .geometry = "pnorm"},
  };
  for (const Recipe& recipe : {kDense, kWide}) {
    for (const MethodOptions& method : variants) {
      SCOPED_TRACE(method.name + ' ' + method.geometry);
      TrainOptions options{.problem = {.l1 = 1e-4}, .method = method, .stopping = {.tol = 0}};
      options.method.batch_size = 8;
      if (method.geometry == "entropy") options.problem.constraint = "simplex";
      ExpectSameBitsWhenBroken(MakeTable(recipe), options);
    }
  }
}

TEST(Resume, OneRanksSparseStepsRepeatAndMoveToOtherRanksAndBack) {
  const Table table = MakeTable(kWide);
  for (const char* method : {"sgd", "subgradient", "svrg", "saga"}) {
    const TrainOptions options{.method = {.name = method, .batch_size = 4}, .stopping = {.tol = 0}};
    ExpectSameBitsWhenBroken(table, options, 1);
    const TempFolder folder;
    RunTo(20, table, options, 1, folder.Path("run"));
    RunTo(50, table, options, 2, folder.Path("run"));
    EXPECT_LT(RelativeDistance(PointOf(RunTo(90, table, options, 1, folder.Path("run"))),
                               PointOf(RunTo(90, table, options, 2))),
              1e-10)
        << method;
  }
}

TEST(Resume, ASyncRunMovesBetweenRankCounts) {
  const Table table = MakeTable(kWide);
  for (const MethodEntry& method : LinearMethods()) {
    const TempFolder folder;
    TrainOptions options{.method = {.name = std::string(method.usage)}, .stopping = {.tol = 0}};
    options.cluster.exchange = "sync";
    const int steps = method.Can(kBatches) ? 200 : 2;
    RunTo(steps, table, options, 3, folder.Path("run"));
    RunTo(2 * steps, table, options, 2, folder.Path("run"));
    const Summary moved = RunTo(3 * steps, table, options, 5, folder.Path("run"));
    EXPECT_EQ(moved.resumed_at, 2 * steps);
    EXPECT_LT(RelativeDistance(PointOf(moved), PointOf(RunTo(3 * steps, table, options, 3))), 1e-5)
        << method.usage;
  }
}

TEST(Resume, GivesTheSameBitsWhileHotKeysDrift) {
  const SparseTable table = MakeCounts({.rows = 10'000});
  const TempFolder folder;
  TrainOptions options{.stopping = {.tol = 0, .iterations = 5}, .cluster = {.exchange = "local"}};
  const Summary unbroken = TrainOn(table, options, 2);
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  options.stopping.iterations = 2;
  TrainOn(table, options, 2);
  options.stopping.iterations = 5;
  const Summary broken = TrainOn(table, options, 2);
  EXPECT_EQ(broken.resumed_at, 2);
  EXPECT_TRUE(PointOf(broken) == PointOf(unbroken));
}

TEST(Resume, ALocalRunMovesAndCarriesOnFromItsGap) {
  const Table table = MakeTable(kWide);
  const TempFolder folder;
  TrainOptions options{.problem = {.l2 = 0.02}, .stopping = {.tol = 1e-9}};
  options.cluster.exchange = "local";
  const double first_gap = RunTo(3, table, options, 3, folder.Path("run")).last.gap.value();
  EXPECT_LT(RunTo(4, table, options, 2, folder.Path("run")).last.gap.value(), first_gap);
  const Summary moved = RunTo(1000, table, options, 5, folder.Path("run"));
  EXPECT_EQ(moved.status, Status::kConverged);
  EXPECT_NEAR(moved.last.objective, RunTo(1000, table, options, 3).last.objective, 1e-9);
}

TEST(Resume, AFinishedRunRestsUntilItsToleranceIsTightened) {
  const Table table = MakeTable(kDense);
  const TempFolder folder;
  TrainOptions options{.stopping = {.tol = 1e-2}};
  const Summary loose = RunTo(100, table, options, 1, folder.Path("run"));
  EXPECT_EQ(RunTo(100, table, options, 2, folder.Path("run")).last.iterations,
            loose.last.iterations);
  options.stopping.tol = 1e-10;
  const Summary tight = RunTo(100, table, options, 1, folder.Path("run"));
  EXPECT_EQ(tight.resumed_at, loose.last.iterations);
  EXPECT_LE(tight.last.gap.value(), 1e-10 * tight.last.objective);
}

// These files are never made again: every release must open them as they are.
TEST(FormatVersion1, ModelsOpenAndCheckpointsResume) {
  const std::string fixtures = SourcePath("tests/fixtures/v1/");
  const Dataset data = Dataset::Read(Cluster::Alone(), fixtures + "rows.svm");
  const Model model = Model::Load(Cluster::Alone(), fixtures + "model.h5");
  EXPECT_THAT(model.classes(), testing::ElementsAre("-1", "+1"));
  const Summary fresh = Train(data, {.stopping = {.tol = 1e-12}});
  EXPECT_LT(RelativeDistance(model.record().Point(), PointOf(fresh)), 1e-5);

  // The defaults of these have changed since, so they go by what that release reached.
  const std::map<std::string, double> objectives = {
      {"sgd", 0.5342842727547075},    {"svrg", 0.5060687156060607},
      {"saga", 0.5525960408761875},   {"adagrad", 0.4763015952892397},
      {"aprox", 0.5342842727547075},  {"usgm", 0.6930708712497143},
      {"usfgm", 0.5626622237755783},  {"unixgrad", 0.5016299737433438},
      {"unisvrg", 0.6924440165898167}};
  for (const std::string method :
       {"auto",  "sgd",         "svrg",    "sdca",     "lbfgs",   "usgm",    "gd",
        "agd",   "subgradient", "saga",    "katyusha", "adagrad", "adam",    "aprox",
        "usfgm", "unixgrad",    "unisvrg", "ugm",      "ufgm",    "network", "csaga"}) {
    const TempFolder folder;
    TrainOptions options{.method = {.name = method == "network" ? "auto" : method},
                         .stopping = {.tol = 0, .iterations = 6}};
    if (method == "network") options.problem.hidden = {4};
    if (method == "csaga") options.problem.kind = "mean-variance";
    const Dataset rows =
        Dataset::Read(Cluster::Alone(), fixtures + "rows.svm", {.problem = options.problem.kind});
    options.cluster.threads = 1;
    const Summary unbroken = Train(rows, options);
    options.saving = {
        folder.Write("run", ReadFile((fixtures + method).append(".h5"))), {}, {}, true};
    const Summary resumed = Train(rows, options);
    EXPECT_EQ(resumed.resumed_at, 3) << method;
    if (objectives.contains(method))
      EXPECT_NEAR(resumed.last.objective, objectives.at(method), 1e-13) << method;
    else
      EXPECT_LT(RelativeDistance(PointOf(resumed), PointOf(unbroken)), 1e-5) << method;
  }
}

// They hold plain or lazy vectors. The objectives are those that their release went on to.
TEST(FormatVersion1, SparseStepsGoOnAsTheyWouldHave) {
  const std::string fixtures = SourcePath("tests/fixtures/v1-sparse/");
  const std::map<std::string, double> objectives = {
      {"sgd", 0.6097256607929895},        {"svrg", 0.5730385554430373},
      {"katyusha", 0.6004384185339189},   {"unisvrg", 0.5614088169735363},
      {"aprox-ball", 0.6509375386663039}, {"usgm-ball", 0.6558405248284249}};
  for (const auto& run : objectives) {
    const std::string& name = run.first;
    for (const int ranks : {1, 3}) {
      const TempFolder folder;
      TrainOptions options{.method = {.name = name.substr(0, name.find('-')), .batch_size = 4}};
      if (name.ends_with("ball")) options.problem.constraint = "l2-ball:0.5";
      options.saving = {folder.Write("run", ReadFile(fixtures + name + ".h5")), {}, {}, true};
      OnRanks(ranks, [&](Comm& team) {
        const Dataset rows = Dataset::Read(Borrowed(team), fixtures + "rows.svm");
        TrainOptions own = options;
        own.stopping = {.tol = 0, .iterations = 40};
        EXPECT_EQ(Train(rows, own).resumed_at, 21) << name;
        own.stopping.iterations = 65;
        EXPECT_NEAR(Train(rows, own).last.objective, run.second, 1e-12) << name << ' ' << ranks;
      });
    }
  }
}

}  // namespace
}  // namespace unisum
