#include <gmock/gmock.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

#include "data/io/hdf5.h"
#include "helpers/run_program.h"
#include "helpers/synthetic.h"
#include "helpers/temp_folder.h"
#include "storage/model_file.h"
#include "support/solo_communicator.h"
#include "support/vector.h"
#include "unisum/errors.h"
#include "unisum/predict.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// The label is the product of two signs, of which a linear model learns nothing.
Table ExclusiveOr() {
  Table table = MakeTable({.rows = 400, .columns = 2});
  for (std::int64_t i = 0; i < table.rows(); ++i) {
    table.labels[i] = table.at(i, 0) * table.at(i, 1) > 0 ? 1 : 0;
  }
  return table;
}

Evaluation Fit(const Table& table, const TrainOptions& options) {
  SoloComm team;
  const Summary summary = TrainOn(table, options);
  Evaluation evaluation = Evaluate(summary.model.value(), DatasetOf(team, table));
  EXPECT_NEAR(evaluation.objective.value(), summary.last.objective,
              1e-10 * std::abs(summary.last.objective));
  return evaluation;
}

class NetworkMethod : public testing::TestWithParam<const char*> {
 protected:
  static TrainOptions Options(const char* activation = "relu") {
    return {.problem = {.hidden = {16, 12}, .activation = activation},
            .method = {.name = GetParam()}};
  }
};

TEST_P(NetworkMethod, LearnsExclusiveOrWithItsDefaults) {
  for (const char* activation : {"relu", "elu"}) {
    EXPECT_GT(Fit(ExclusiveOr(), Options(activation)).accuracy, 0.95) << activation;
  }
}

TEST_P(NetworkMethod, StartsAlikeOnAnyRanksAndRepeats) {
  for (const Recipe& recipe : {Recipe{.rows = 150, .columns = 7, .classes = 0},
                               Recipe{.rows = 60, .columns = 400, .classes = 3, .density = 0.01},
                               Recipe{.rows = 2, .columns = 3}}) {
    const Table table = MakeTable(recipe);
    TrainOptions options = Options("elu");
    options.stopping = {.tol = 0, .iterations = 0};
    EXPECT_EQ(PointOf(TrainOn(table, options, 3)), PointOf(TrainOn(table, options)));
    options.stopping.iterations = 5;
    const Summary three = TrainOn(table, options, 3);
    EXPECT_LT(RelativeDistance(PointOf(three), PointOf(TrainOn(table, options))), 1e-4);
    EXPECT_EQ(PointOf(TrainOn(table, options, 3)), PointOf(three));
  }
}

TEST_P(NetworkMethod, ResumesToTheSameBitsWithALargerBudget) {
  const Table table = MakeTable({.rows = 200, .columns = 6, .classes = 3});
  TrainOptions options = Options();
  options.stopping.iterations = 40;
  const Summary unbroken = TrainOn(table, options, 2);
  const TempFolder folder;
  options.saving = {.checkpoint = folder.Path("run"), .resume = true};
  Summary broken;
  for (const int stop : {0, 9, 40}) {
    options.stopping.iterations = stop;
    broken = TrainOn(table, options, 2);
  }
  EXPECT_EQ(broken.resumed_at, 9);
  EXPECT_EQ(PointOf(broken), PointOf(unbroken));
}

INSTANTIATE_TEST_SUITE_P(Named, NetworkMethod,
                         testing::Values("auto", "sgd", "adam", "adagrad", "usgm", "usfgm",
                                         "unixgrad", "aprox"));

TEST(AutoOnANetwork, FitsFeaturesAndLabelsOfAnySize) {
  for (const double unit : {1e-6, 1.0, 1e5}) {
    Table table = MakeTable({.rows = 300, .columns = 3, .classes = 0});
    for (std::int64_t i = 0; i < table.rows(); ++i) {
      table.labels[i] = unit * (50 + table.at(i, 0) * table.at(i, 1) + table.at(i, 2));
      table.at(i, 0) = 2000 + 10 * table.at(i, 0);
      table.at(i, 1) *= 1e6;
      table.at(i, 2) *= 1e-4;
    }
    for (const char* loss : {"squared", "absolute"}) {
      EXPECT_GT(Fit(table, {.problem = {.loss = loss, .hidden = {24}}}).r_squared, 0.97)
          << loss << " in units of " << unit;
    }
  }
}

TEST(AutoOnANetwork, LearnsWithEveryLoss) {
  for (const char* loss : {"softmax", "hinge", "squared-hinge"}) {
    EXPECT_GT(Fit(ExclusiveOr(), {.problem = {.loss = loss, .hidden = {16}}}).accuracy, 0.95)
        << loss;
  }
  Table table = MakeTable({.rows = 300, .columns = 2, .classes = 0});
  for (std::int64_t i = 0; i < table.rows(); ++i) table.labels[i] = 30 * std::abs(table.at(i, 0));
  for (const char* loss : {"huber", "quantile:0.7", "poisson"}) {
    EXPECT_GT(Fit(table, {.problem = {.loss = loss, .hidden = {16}}}).r_squared, 0.95) << loss;
  }
}

TEST(AutoOnANetwork, HonoursPenaltiesConstraintsAndNoIntercept) {
  struct Parts {
    std::vector<double> weights;
    std::vector<double> biases;
  };
  const auto train = [](ProblemOptions problem) {
    problem.hidden = {16};
    const ModelRecord model = TrainOn(ExclusiveOr(), {.problem = problem}).model.value().record();
    const std::vector<double> point = model.Point();
    const auto border = point.begin() + model.layers().weights();
    return Parts{{point.begin(), border}, {border, point.end()}};
  };
  const auto norm = [](const Parts& parts) { return AsVector(In(parts.weights)).norm(); };
  EXPECT_LT(norm(train({.l2 = 0.01})), norm(train({})) / 2);
  EXPECT_THAT(train({.intercept = false}).biases, testing::Each(0.0));
  EXPECT_EQ(Violation("box:-0.5:0.5", train({.constraint = "box:-0.5:0.5"}).weights), 0);
  const Parts lasso = train({.l1 = 0.01});
  const auto vanishes = [](double weight) { return std::abs(weight) < 1e-4; };
  EXPECT_GT(std::ranges::count_if(lasso.weights, vanishes), 10);
}

TEST(NetworkFile, IsCheckedOnReading) {
  const TempFolder folder;
  const std::string path = folder.Path("model.h5");
  const ModelRecord model =
      TrainOn(ExclusiveOr(), {.problem = {.hidden = {4, 3}}}).model.value().record();
  WriteModel(model, path);
  EXPECT_EQ(ReadModel(path).Point(), model.Point());
  EXPECT_EQ(hdf5::File::OpenToRead(path).OpenArray("/layers/1/weights").shape(),
            hdf5::Shape({3, 4}));

  const auto refusal = [&](auto spoil) {
    return [&, spoil] {
      ModelRecord spoilt = model;
      spoil(spoilt);
      WriteModel(spoilt, path);
      ReadModel(path);
    };
  };
  EXPECT_THAT(refusal([](ModelRecord& record) { record.activation = "tanh"; }),
              ThrowsMessage<InputError>(HasSubstr("activation")));
  EXPECT_THAT(refusal([](ModelRecord& record) { record.rest.back() = NAN; }),
              ThrowsMessage<InputError>(HasSubstr("/layers/2/intercept holds a NaN")));
}

class NetworkCommands : public testing::TestWithParam<int> {
 protected:
  static ProgramResult Run(const std::string& line) {
    std::istringstream words(line);
    return RunUnisum(GetParam(), {std::istream_iterator<std::string>(words), {}});
  }
  static nlohmann::json Json(const std::string& line) {
    const ProgramResult result = Run(line + " --json");
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return nlohmann::json::parse(result.out);
  }

  TempFolder folder_;
  Table table_ = ExclusiveOr();
  std::string data_ = folder_.Write("data", table_.AsLibsvm());
  std::string model_ = folder_.Path("model.h5");
};

TEST_P(NetworkCommands, TrainInspectEvaluatePredictAndStartAgain) {
  const std::string train = "train " + data_ + " --hidden 9 --activation elu --batch-size 50 ";
  const auto trained = Json(train + "--iterations 300 --test " + data_ + " -o " + model_);
  EXPECT_TRUE(trained["gap"].is_null());
  EXPECT_GT(trained["test"]["accuracy"], 0.9);
  EXPECT_EQ(Json("inspect " + model_)["parameters"], 2 * 9 + 9 + 9 + 1);
  const double objective = trained["objective"];
  EXPECT_NEAR(Json("evaluate " + model_ + " " + data_)["objective"], objective, 1e-9);
  EXPECT_NEAR(Json(train + "--iterations 0 --init " + model_)["objective"], objective, 1e-9);

  // The layers, as the API gives them, make the probabilities.
  const Model model(std::make_shared<ModelRecord>(ReadModel(model_)));
  const std::vector<double> first = model.weights(0);
  const std::vector<double> second = model.weights(1);
  EXPECT_THROW(model.weights(2), InputError);
  std::istringstream lines(Run("predict " + model_ + " " + data_ + " --probabilities").out);
  std::vector<std::string> rows;
  for (std::string line; std::getline(lines, line);) rows.push_back(line);
  ASSERT_EQ(rows.size(), table_.rows());
  for (std::int64_t i = 0; i < table_.rows(); ++i) {
    double score = model.intercept(1)[0];
    for (int k = 0; k < 9; ++k) {
      const double z = model.intercept(0)[k] + first[2 * k] * table_.at(i, 0) +
                       first[2 * k + 1] * table_.at(i, 1);
      score += second[k] * (z > 0 ? z : std::expm1(z));
    }
    EXPECT_NEAR(std::stod(rows[i]), 1 / (1 + std::exp(score)), 1e-4);
  }
}

TEST_P(NetworkCommands, CompareMethods) {
  const auto comparison =
      Json("compare " + data_ + " --hidden 8 --methods auto,usgm --batch-size 100 --epochs 20");
  ASSERT_EQ(comparison["runs"].size(), 2);
  for (const auto& run : comparison["runs"]) {
    EXPECT_EQ(run["trace"]["iterations"].back(), run["method"] == "auto" ? 80 : 79);
    EXPECT_LT(run["objective"], comparison["start_objective"]);
  }
}

TEST_P(NetworkCommands, RefuseWithOneMessage) {
  std::string vast = "--hidden 65536";
  for (int layer = 0; layer < 200; ++layer) vast += ",65536";
  for (const auto& [options, reason] :
       {std::pair<std::string, std::string>{vast, "use narrower layers"},
        {"--hidden 8 --method svrg", "needs convexity"},
        {"--hidden 8 --step 0.1", "cannot honour --step"},
        {"--batch-size 8", "cannot honour --batch-size"},
        {"--hidden 8 --exchange local --method sgd", "use it with --method auto, adam"},
        {"--hidden 8 --exchange local --local-steps 0", "--local-steps"},
        {"--hidden 8 --exchange local --servers 2", "leave out --servers"},
        {"--hidden 8 --local-steps 5", "needs --exchange local"},
        {"--exchange local --local-steps 5", "a network or a program's own sum"},
        {"--hidden 8 --low-rank 0", "--low-rank"},
        {"--hidden 8 --low-rank 2 --method sgd", "cannot honour --low-rank"},
        {"--hidden 8 --low-rank 2 --exchange local", "leave out one of the two"},
        {"--low-rank 2", "is for a network"}}) {
    const ProgramResult result = Run("train " + data_ + " " + options);
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr(reason));
    EXPECT_EQ(result.err.find(reason), result.err.rfind(reason));
  }
}

INSTANTIATE_TEST_SUITE_P(Ranks, NetworkCommands, testing::Values(1, 3));

}  // namespace
}  // namespace unisum
