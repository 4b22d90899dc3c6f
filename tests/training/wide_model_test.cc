// Models of which the rows use few keys, and each rank holds a part.
#include <gmock/gmock.h>

#include <filesystem>

#include "helpers/run_program.h"
#include "helpers/temp_folder.h"
#include "helpers/thread_communicator.h"
#include "storage/model_record.h"
#include "training/sparse_rows.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

constexpr SparseRecipe kFewKeys{.rows = 120, .width = 3000, .keys_per_row = 8};

// The same rows with their zeros stored, so that no key is left out or renumbered.
Summary TrainDensely(const SparseTable& table, const TrainOptions& options) {
  std::vector<double> values(table.rows() * table.width);
  for (std::int64_t row = 0; row < table.rows(); ++row) {
    for (std::int64_t at = table.offsets[row]; at < table.offsets[row + 1]; ++at)
      values[row * table.width + table.indices[at]] = table.values[at];
  }
  const Arrays arrays{.rows = table.rows(),
                      .features = table.width,
                      .values = std::span<const double>(values),
                      .labels = table.labels};
  return Train(Dataset::Of(Cluster::Alone(), arrays), options);
}

void ExpectTheDenseRun(const SparseTable& table, TrainOptions options) {
  const Summary dense = TrainDensely(table, options);
  for (const auto& [ranks, servers] : {std::pair{1, 0}, {3, 0}, {4, 2}}) {
    SCOPED_TRACE(testing::Message()
                 << options.method.name << ' ' << options.problem.constraint << " on " << ranks);
    options.cluster.servers = servers;
    const Summary sparse = TrainOn(table, options, ranks);
    EXPECT_EQ(sparse.status, dense.status);
    EXPECT_NEAR(sparse.last.objective, dense.last.objective, 1e-9);
    EXPECT_LT(RelativeDistance(PointOf(sparse), PointOf(dense)), 1e-4);
  }
}

TEST(WideModel, ConstraintsMoveTheKeysThatNoRowUses) {
  const SparseTable table = MakeText(kFewKeys);
  for (const char* constraint : {"box:0.01:2", "box:-2:-0.01", "simplex", "l2-ball:2"}) {
    const ProblemOptions problem{.l2 = 0.5, .constraint = constraint};
    ExpectTheDenseRun(table, {.problem = problem, .stopping = {.tol = 1e-12}});
    ExpectTheDenseRun(table, {.problem = problem,
                              .method = {.name = "usgm", .batch_size = 10},
                              .stopping = {.tol = 0, .iterations = 20}});
  }
}

TEST(WideModel, AStartAtKeysThatNoRowUsesFadesAndResumes) {
  const TempFolder folder;
  SparseRecipe more = kFewKeys;
  more.keys_per_row = 20;
  TrainOn(MakeText(more), {}).model.value().Save(Cluster::Alone(), folder.Path("start"));
  const SparseTable table = MakeText(kFewKeys);
  for (const char* method : {"gd", "sgd"}) {
    TrainOptions options{.method = {.name = method, .step = 1, .init = folder.Path("start")},
                         .stopping = {.tol = 0, .iterations = 12}};
    ExpectTheDenseRun(table, options);

    const Summary unbroken = TrainOn(table, options);
    options.saving = {.checkpoint = folder.Path(method), .resume = true};
    options.stopping.iterations = 5;
    TrainOn(table, options, 3);
    options.stopping.iterations = 12;
    options.method.init = "/no/longer/there";
    EXPECT_LT(RelativeDistance(PointOf(TrainOn(table, options, 2)), PointOf(unbroken)), 1e-10);
  }
}

TEST(WideModel, StandardizingGivesTheDenseModel) {
  ExpectTheDenseRun(MakeText(kFewKeys),
                    {.problem = {.l2 = 0.1, .standardize = true}, .stopping = {.tol = 1e-12}});
}

// Two rows and three keys, on five ranks.
TEST(WideModel, OwnersAndWorkersMayHaveNothing) {
  const SparseTable table{100'000, {0, 2, 4}, {5, 70'000, 5, 99'999}, {1, 2, -1, 0.5}, {0, 1}};
  for (const MethodEntry& method : LinearMethods()) {
    for (const char* constraint : {"", "l1-ball:0.3"}) {
      if (*constraint != '\0' && !method.Can(kConstraint)) continue;
      SCOPED_TRACE(testing::Message() << method.usage << ' ' << constraint);
      const TempFolder folder;
      TrainOptions options{.problem = {.l2 = 0.5, .constraint = constraint},
                           .method = {.name = std::string(method.usage)},
                           .stopping = {.tol = 0, .iterations = 40}};
      const Summary alone = TrainOn(table, options);
      options.saving = {.checkpoint = folder.Path("run"), .resume = true};
      options.stopping.iterations = 3;
      TrainOn(table, options, 5);
      options.stopping.iterations = 40;
      EXPECT_NEAR(TrainOn(table, options, 5).last.objective, alone.last.objective, 1e-8);
    }
  }
}

TEST(WideModel, SlicesAreSavedLoadedAndUsedAsTheWholeIs) {
  const SparseTable table = MakeText({.rows = 300, .width = 1'000'000, .classes = 3});
  const TempFolder folder;
  OnRanks(3, [&](Comm& team) {
    const Dataset data = table.On(team);
    TrainOptions options{.problem = {.l2 = 1, .standardize = true}, .cluster = {.threads = 1}};
    const Summary whole =
        Train(data, data, options, {.progress = [](const Progress&) { return true; }});
    whole.model.value().Save(data.cluster(), folder.Path("whole"));
    options.cluster.slices_model = true;
    const Model sliced = Train(data, options).model.value();
    sliced.Save(data.cluster(), folder.Path("sliced"));
    EXPECT_LT(sliced.record().weights.size(), whole.model->record().weights.size() / 2);
    EXPECT_THROW(sliced.weights(), InputError);

    const auto scores = [&](const Model& model) {
      std::vector<double> all;
      Predict(model, data, {.scores = true},
              [&](auto some) { all.insert(all.end(), some.begin(), some.end()); });
      return all;
    };
    for (const Model& model : {sliced, Model::LoadSlices(data.cluster(), folder.Path("whole"))}) {
      const Evaluation evaluation = Evaluate(model, data);
      EXPECT_NEAR(evaluation.objective.value(), whole.last.objective, 1e-12);
      EXPECT_NEAR(evaluation.log_loss.value(), whole.last.test_loss.value(), 1e-12);
      EXPECT_EQ(scores(model), scores(*whole.model));
    }
  });
  EXPECT_TRUE(folder.Read("whole") == folder.Read("sliced"));
  EXPECT_LT(std::filesystem::file_size(folder.Path("whole")), 8 * 3 * table.width / 25);
}

TEST(WideModel, TuningDoesNotDependOnTheRanks) {
  const SparseTable table = MakeText(kFewKeys);
  for (const char* penalty : {"l2", "l1"}) {
    std::vector<std::vector<double>> losses(2);
    for (const int ranks : {1, 3}) {
      OnRanks(ranks, [&](Comm& team) {
        const Tuning tuning = Tune(table.On(team), {.folds = 3,
                                                    .penalty = penalty,
                                                    .path_length = 3,
                                                    .training = {.stopping = {.tol = 1e-9}}});
        for (const PathPoint& point : tuning.path) {
          if (team.is_coordinator()) losses[ranks / 3].push_back(point.loss.mean);
        }
      });
    }
    EXPECT_THAT(losses[1], testing::Pointwise(testing::DoubleNear(1e-3), losses[0]));
  }
}

TEST(WideModel, KeysThatDoNotFitAreRefusedWithTheRanksThatWould) {
  const SparseTable table =
      MakeText({.rows = 1000, .width = 2'000'000'000, .keys_per_row = 3, .classes = 200});
  EXPECT_THAT([&] { TrainOn(table, {.problem = {.constraint = "simplex"}}, 2); },
              testing::ThrowsMessage<InputError>(
                  testing::ContainsRegex("need about .* GB .* about [0-9]+ ranks")));
}

// These files are never made again: every release must resume them as they are. In format 1, `auto`
// ran other solvers on several servers.
TEST(WideModel, StoredCheckpointsResumeOnAnyRanks) {
  const std::string fixtures = SourcePath("tests/fixtures/");
  const TrainOptions newton{.problem = {.l2 = 1e-5}, .cluster = {.exchange = "sync"}};
  const TrainOptions saga{.method = {.name = "saga", .batch_size = 4, .init = "given"}};
  const std::pair<const char*, TrainOptions> runs[] = {
      {"v1-sparse/dual.h5", {}},   {"v1-sparse/newton.h5", newton},
      {"v1-sparse/saga.h5", saga}, {"v1-sparse/servers.h5", {}},
      {"v2/dual.h5", {}},          {"v2/newton.h5", newton},
      {"v2/saga.h5", saga}};
  for (const auto& run : runs) {
    const std::string stored = fixtures + run.first;
    TrainOptions options = run.second;
    options.stopping = {.tol = 1e-8, .epochs = 1e4};
    options.cluster.threads = 1;
    const Dataset rows = Dataset::Read(Cluster::Alone(), fixtures + "v1-sparse/rows.svm");
    const double optimum =
        Train(rows, {.problem = options.problem, .stopping = {.tol = 1e-10}}).last.objective;
    const double at_checkpoint =
        Evaluate(Model::Load(Cluster::Alone(), stored), rows).objective.value();
    for (const int ranks : {1, 3}) {
      SCOPED_TRACE(testing::Message() << stored << " on " << ranks);
      const TempFolder folder;
      options.saving = {folder.Write("run", ReadFile(stored)), {}, {}, true};
      OnRanks(ranks, [&](Comm& team) {
        const Dataset data = Dataset::Read(Borrowed(team), fixtures + "v1-sparse/rows.svm");
        TrainOptions at_rest = options;
        at_rest.stopping.iterations = 3;
        const Summary rested = Train(data, at_rest);
        EXPECT_EQ(rested.resumed_at, 3);
        EXPECT_NEAR(Evaluate(rested.model.value(), data).objective.value(), at_checkpoint, 1e-12);
        const Summary summary = Train(data, options);
        EXPECT_EQ(summary.status, Status::kConverged);
        EXPECT_NEAR(summary.last.objective, optimum, 1e-8);
      });
    }
  }
}

}  // namespace
}  // namespace unisum
