// predict, evaluate and inspect, on models small enough to work out by hand.
#include <cmath>

#include "cli/fixture.h"
#include "storage/model_file.h"

namespace unisum {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

double Chance(double z) { return 1 / (1 + std::exp(-z)); }

class WithModel : public CommandTest {
 protected:
  // Two features, with l2 = 0.5 and l1 = 0.25.
  std::string Save(const std::string& loss, std::vector<Class> classes, std::vector<double> point) {
    ModelRecord model;
    model.schema.features = 2;
    model.loss = loss;
    model.l2 = 0.5;
    model.l1 = 0.25;
    model.classes = std::move(classes);
    model.outputs = static_cast<int>(point.size() / 3);
    model.SetPoint(point);
    WriteModel(model, folder.Path("model.h5"));
    return folder.Path("model.h5");
  }

  // Both score x1 - 2 x2 + 0.5, and have the penalty 0.25 * 5 + 0.25 * 3 = 2.
  std::string Binary() { return Save("logistic", {{-1, "-1.0"}, {1, "+1"}}, {1, -2, 0.5}); }
  std::string Regression() { return Save("squared", {}, {1, -2, 0.5}); }
  // Scores (x1, x2, 1), and has the penalty 1.
  std::string ThreeClasses(const std::string& loss) {
    return Save(loss, {{0, "0"}, {5, "5"}, {7, "07"}}, {1, 0, 0, 0, 1, 0, 0, 0, 1});
  }

  std::string Data(const std::string& text) { return folder.Write("data.svm", text); }
};
ON_ONE_AND_THREE_RANKS(WithModel);

TEST_P(WithModel, PredictSpellsLabelsAsInTraining) {
  EXPECT_EQ(Output({"predict", Binary(), Data("0 1:1\n0 2:1\n0\n0 1:-0.5\n0 1:1 9:-50\n")}),
            "+1\n-1.0\n+1\n-1.0\n+1\n");
  EXPECT_EQ(Output({"predict", ThreeClasses("softmax"), Data("0 2:3\n0 1:0.5\n")}), "5\n07\n");
}

TEST_P(WithModel, PredictKeepsTheOrderOverManyPieces) {
  std::string rows;
  std::string expected;
  for (int i = 0; i < 150001; ++i) {
    rows += "0 1:" + std::to_string(i) + '\n';
    expected += std::to_string(i) + ".5\n";
  }
  EXPECT_EQ(Output({"predict", Regression(), Data(rows), "-o", folder.Path("out")}), "");
  EXPECT_TRUE(folder.Read("out") == expected);
  // The workers still have pieces to send when the coordinator fails.
  ExpectFailure(1, {"predict", Regression(), Data(rows), "-o", "/dev/full"}, {"No space"});
}

TEST_P(WithModel, PredictGivesEachClassItsProbability) {
  const std::string data = Data("0 1:2\n0 1:2000\n");
  const auto expect = [&](const std::string& model, const std::vector<double>& expected) {
    const std::string text = Output({"predict", model, data, "--probabilities"});
    EXPECT_EQ(Lines(text).size(), 2);
    EXPECT_THAT(Numbers(text), Pointwise(DoubleNear(1e-15), expected));
  };
  expect(Binary(), {Chance(-2.5), Chance(2.5), 0, 1});
  const double sum = std::exp(2) + 1 + std::exp(1);
  expect(ThreeClasses("softmax"), {std::exp(2) / sum, 1 / sum, std::exp(1) / sum, 1, 0, 0});
  const double near = Chance(2) + 0.5 + Chance(1);
  const double far = 1 + 0.5 + Chance(1);
  expect(ThreeClasses("logistic"),
         {Chance(2) / near, 0.5 / near, Chance(1) / near, 1 / far, 0.5 / far, Chance(1) / far});
}

TEST_P(WithModel, ARegressionHasNoProbabilities) {
  const std::string out = folder.Write("out", "earlier");
  ExpectFailure(2, {"predict", Regression(), Data("0 1:1\n"), "--probabilities", "-o", out},
                {"--probabilities", "squared"});
  EXPECT_EQ(ReadFile(out), "earlier");
}

TEST_P(WithModel, EvaluateMeasuresAClassifier) {
  const Json result = JsonOutput({"evaluate", Binary(), Data("1 1:1\n-1 2:1\n-1 1:999.5\n1\n")});
  const double log_loss = (-2 * std::log(Chance(1.5)) + 1000 - std::log(Chance(0.5))) / 4;
  EXPECT_EQ(result["rows"], 4);
  EXPECT_EQ(result["accuracy"], 0.75);
  EXPECT_NEAR(result["log_loss"], log_loss, 1e-12);
  EXPECT_NEAR(result["objective"], log_loss + 2, 1e-12);
}

TEST_P(WithModel, EvaluateMeasuresARegression) {
  // The errors are 1, -2 and 0, and the labels' mean is 0.5.
  const Json result = JsonOutput({"evaluate", Regression(), Data("1.5 1:2\n0.5 2:1\n-0.5 1:-1\n")});
  EXPECT_DOUBLE_EQ(result["objective"], 5.0 / 6 + 2);
  EXPECT_DOUBLE_EQ(result["rmse"], std::sqrt(5.0 / 3));
  EXPECT_DOUBLE_EQ(result["mae"], 1);
  EXPECT_DOUBLE_EQ(result["r_squared"], 1 - 5.0 / 2);
  const std::string equal_labels = Data("0.1 1:1\n0.1 1:2\n0.1 1:3\n");
  EXPECT_TRUE(JsonOutput({"evaluate", Regression(), equal_labels}).at("r_squared").is_null());
}

TEST_P(WithModel, EvaluateNamesUnseenLabelsAndCountsThemWrong) {
  const ProgramResult result =
      Unisum({"evaluate", ThreeClasses("softmax"), Data("7 8:1\n+9\n3 5:2\n+9\n"), "--json"});
  EXPECT_EQ(result.exit_code, 0);
  EXPECT_EQ(Occurrences(result.err, "3 of 4 rows (3, +9)"), 1) << result.err;
  EXPECT_EQ(Occurrences(result.err, "they hold 2 of the values"), 1) << result.err;
  const Json measures = Json::parse(result.out);
  EXPECT_EQ(measures["accuracy"], 0.25);
  EXPECT_NEAR(measures["objective"], std::log(2 + std::exp(1)) - 1 + 1, 1e-14);
}

TEST_P(WithModel, InspectDescribesAModel) {
  EXPECT_EQ(JsonOutput({"inspect", ThreeClasses("softmax")}), Json::parse(R"({
      "kind": "model", "loss": "softmax", "l2": 0.5, "l1": 0.25, "constraint": "none",
      "has_intercept": true, "features": 2, "index_base": 1, "outputs": 3, "nonzero_weights": 2,
      "weight_norm": 1.4142135623730951, "classes": ["0", "5", "07"],
      "largest_features": ["1", "2"], "largest_classes": ["0", "5"], "largest_weights": [1, 1]})"));
}

TEST_P(WithModel, InspectDescribesADataSet) {
  const std::string data = Data("+1 1:0.1 40:7\n-1 2:3\n+1\n+1 3:2\n");
  EXPECT_EQ(JsonOutput({"inspect", data, "--precision", "double"}), Json::parse(R"({
      "kind": "dataset", "rows": 4, "features": 40, "index_base": 1, "layout": "sparse",
      "held_as": "float64", "nonzeros": 4, "density": 0.025, "value_min": 0, "value_max": 7,
      "label_min": -1, "label_max": 1, "classes": ["-1", "+1"], "class_rows": [1, 3]})"));
  EXPECT_THAT(Output({"inspect", data}), HasSubstr("class rows       1 3\n"));
}

TEST_P(WithModel, ConvertKeepsEveryRowAndDigit) {
  const std::string data = Data("1 1:0.123456789012345\n2 2:1e-9\n3.5 1:-4 2:0.3\n4\n");
  const std::string converted = folder.Path("data.h5");
  EXPECT_EQ(Output({"convert", data, converted}), "");
  EXPECT_THAT(Numbers(Output({"predict", Regression(), converted})),
              Pointwise(DoubleNear(1e-15), {0.623456789012345, 0.5 - 2e-9, -4.1, 0.5}));
  EXPECT_EQ(JsonOutput({"inspect", converted})["label_max"], 4);
}

}  // namespace
}  // namespace unisum
