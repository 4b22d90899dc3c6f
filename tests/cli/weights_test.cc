#include <fmt/core.h>

#include <cmath>
#include <functional>

#include "cli/fixture.h"
#include "data/io/hdf5.h"
#include "helpers/synthetic.h"
#include "storage/model_file.h"

namespace unisum {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using PerRow = std::function<double(int row)>;

constexpr int kRows = 60;

double OneToFour(int row) { return 1 + row * row % 7 % 4; }
double EveryThirdZero(int row) { return row % 3 == 0 ? 0 : 1; }

class Weights : public CommandTest {
 protected:
  std::string WriteWeights(const PerRow& weight, int count = kRows) const {
    std::string text;
    for (int row = 0; row < count; ++row) text += fmt::format("{}\n", weight(row));
    return folder.Write("weights", text);
  }

  std::string WriteRepeated(const PerRow& times) const {
    std::string text;
    for (int row = 0; row < kRows; ++row) {
      for (int copy = 0; copy < times(row); ++copy) text.append(rows[row]).append("\n");
    }
    return folder.Write("repeated.svm", text);
  }

  bool IsPositive(int row) const { return rows[row].starts_with('+'); }

  // The options come last, so that they can replace these.
  std::vector<double> Fit(const Words& words) const {
    Output(Words{"train", "-o", model, "--l2", "0.05", "--tol", "1e-12"} + words);
    return ReadModel(model).Point();
  }

  void ExpectSameFit(const Words& left, const Words& right, double tolerance = 1e-5) const {
    EXPECT_LT(RelativeDistance(Fit(left), Fit(right)), tolerance);
  }

  void ExpectTextRefused(const std::string& text, const Words& parts) const {
    ExpectFailure(2, {"train", data, "--weight", folder.Write("weights", text)}, parts);
  }

  Words rows = Lines(TwoClassRows(kRows));
  std::string data = folder.Write("data.svm", TwoClassRows(kRows));
  std::string model = folder.Path("model.h5");
};
ON_ONE_AND_THREE_RANKS(Weights);

TEST_P(Weights, IntegersEqualRepeatedRows) {
  const Words weighted = {data, "--weight", WriteWeights(OneToFour)};
  const Words repeated = {WriteRepeated(OneToFour)};
  ExpectSameFit(weighted, repeated);
  EXPECT_GT(RelativeDistance(Fit({data}), Fit(repeated)), 0.01);
  const Words sgd = {"--method", "sgd", "--batch-size", "full", "--step", "0.2",
                     "--tol",    "0",   "--iterations", "20"};
  ExpectSameFit(weighted + sgd, repeated + sgd, 1e-12);
}

TEST_P(Weights, ZerosEqualDroppedRows) {
  ExpectSameFit({data, "--weight", WriteWeights(EveryThirdZero)}, {WriteRepeated(EveryThirdZero)});
}

TEST_P(Weights, ScaleDoesNotMatterEvenIfTheSumOverflows) {
  const auto fit = [&](double scale) {
    return Fit({data, "--class-weight", fmt::format("-1={},1={}", scale, 2 * scale), "--weight",
                WriteWeights([&](int row) { return scale * OneToFour(row); })});
  };
  const std::vector<double> plain = fit(1);
  for (const double scale : {1e-300, 1e307}) EXPECT_LT(RelativeDistance(fit(scale), plain), 1e-5);
}

TEST_P(Weights, ClassWeightsMultiplyThoseOfRows) {
  const auto product = [&](int row) { return OneToFour(row) * (IsPositive(row) ? 3 : 1); };
  ExpectSameFit({data, "--weight", WriteWeights(OneToFour), "--class-weight", "1.0=3"},
                {WriteRepeated(product)});
}

TEST_P(Weights, BalancedCountsTheWeightsOfRows) {
  const std::string few = folder.Write("few.svm", "0 1:1\n0 1:2\n1 1:3\n2 1:1\n2 1:5\n");
  Fit({few, "--class-weight", "balanced", "--weight", folder.Write("w", "1\n3\n2\n6\n0\n")});
  EXPECT_THAT(ReadModel(model).class_weights,
              ElementsAre(DoubleEq(12.0 / 12), DoubleEq(12.0 / 6), DoubleEq(12.0 / 18)));
}

TEST_P(Weights, GapBoundsTheTrueError) {
  const auto uneven = [](int row) { return row % 7 == 0 ? 40 : row % 2; };
  const Words train = {"train", "--l2", "0.05"};
  const double optimum =
      JsonOutput(train + Words{WriteRepeated(uneven), "--tol", "1e-12"})["objective"];
  for (const char* iterations : {"2", "60"}) {
    const Json report = JsonOutput(train + Words{data, "--weight", WriteWeights(uneven), "--method",
                                                 "sgd", "--batch-size", "full", "--step", "0.2",
                                                 "--tol", "0", "--iterations", iterations});
    const double error = report["objective"].get<double>() - optimum;
    EXPECT_GT(error, 0);
    EXPECT_GE(report["gap"], error);
    EXPECT_LT(report["gap"], 100 * error);
  }
}

TEST_P(Weights, EvaluateFindsTheTrainingObjectiveAndTestRowsAreUnweighted) {
  const std::string weights = WriteWeights(OneToFour);
  const Json report = JsonOutput(
      {"train", data, "-o", model, "--weight", weights, "--class-weight", "-1=5", "--test", data});
  const Json weighted = JsonOutput({"evaluate", model, data, "--weight", weights});
  EXPECT_NEAR(weighted["objective"], report["objective"], 1e-12);
  EXPECT_EQ(JsonOutput({"evaluate", model, data}), report["test"]);
}

TEST_P(Weights, EveryMeasureEqualsThatOfRepeatedRows) {
  const auto times = [](int row) { return EveryThirdZero(row) * OneToFour(row); };
  for (const char* loss : {"logistic", "squared"}) {
    Fit({data, "--loss", loss});
    const Json weighted = JsonOutput({"evaluate", model, data, "--weight", WriteWeights(times)});
    Json repeated = JsonOutput({"evaluate", model, WriteRepeated(times)});
    for (const char* count : {"rows", "classes", "confusion"}) repeated.erase(count);
    for (const auto& item : repeated.items()) {
      if (item.value().is_null()) {  // The Gini index, of negative labels.
        EXPECT_TRUE(weighted[item.key()].is_null()) << item.key();
      } else {
        EXPECT_NEAR(weighted[item.key()], item.value(), 1e-12) << item.key();
      }
    }
  }
}

TEST_P(Weights, ConvertKeepsThemInOrder) {
  const std::string converted = folder.Path("data.h5");
  for (const int count : {2, 200'000}) {  // A rank with no rows; several pieces.
    std::string text;
    std::vector<double> expected;
    for (int row = 0; row < count; ++row) {
      text += "1 1:1\n";
      expected.push_back(0.5 * row);
    }
    Output({"convert", folder.Write("many.svm", text), converted, "--weight",
            WriteWeights([&](int row) { return expected[row]; }, count)});
    const std::string again = folder.Path("again.h5");
    Output({"convert", converted, again, "--weight", "/weight"});
    EXPECT_TRUE(hdf5::File::OpenToRead(again).OpenArray("/weight").Read<double>() == expected);
  }
}

TEST_P(Weights, AnArrayIsUsedOnlyIfNamed) {
  const std::string converted = folder.Path("data.h5");
  Output({"convert", data, converted, "--weight", WriteWeights(OneToFour)});
  ExpectSameFit({converted}, {data});
  ExpectSameFit({converted, "--weight", "/weight"}, {WriteRepeated(OneToFour)});
}

TEST_P(Weights, BadTextIsRefusedAtItsLine) {
  ExpectTextRefused("\xEF\xBB\xBF# by age\r\n 1\t\r\n\r+2 # two\n-3\n", {"weights:5", "'-3'"});
  ExpectTextRefused("1\nnan", {"weights:2", "'nan'"});
  ExpectTextRefused("1e999\n", {"weights:1", "'1e999'"});
  ExpectTextRefused("1 2\n", {"weights:1", "'1 2'"});
  ExpectTextRefused("1\n2\n", {"weights: ", "only the first 2 rows", data});
  ExpectFailure(2, {"train", data, "--weight", WriteWeights(OneToFour, kRows + 1)},
                {"weights:61", "60 rows"});
  ExpectFailure(2, {"train", data, "--weight", WriteWeights([](int) { return 0; })},
                {"weights: every weight is 0"});
  ExpectFailure(2, {"train", data, "--weight", folder.Path("absent")}, {"absent", "No such file"});
  const std::string weights = WriteWeights(OneToFour);
  ExpectFailure(2, {"train", data, "--weight", weights, "-o", weights}, {"the --weight file"});
}

TEST_P(Weights, BadArraysAreRefusedAtTheirRow) {
  const std::string path = folder.Path("data.h5");
  {
    const hdf5::File file = hdf5::File::Create(path);
    file.Write("/X", std::vector{1.0, 2.0, 3.0}, {3, 1});
    file.Write("/y", std::vector{0.0, 1.0, 0.0});
    file.Write("/negative", std::vector{1.0, 1.0, -2.0});
    file.Write("/nan", std::vector{1.0, std::nan(""), 1.0});
    file.Write("/short", std::vector{1.0, 1.0});
  }
  ExpectFailure(2, {"train", path, "--weight", "/negative"}, {path, "/negative", "row 2", "-2"});
  ExpectFailure(2, {"train", path, "--weight", "/nan"}, {"/nan", "row 1"});
  ExpectFailure(2, {"train", path, "--weight", "/short"}, {"/short", "3 rows"});
  ExpectFailure(2, {"train", path, "--weight", "/absent"}, {"no /absent", "/short"});
}

TEST_P(Weights, BadClassWeightsAreRefused) {
  const Words train = {"train", data, "--class-weight"};
  ExpectFailure(2, train + Words{"1=2,7=2"}, {"'7=2'", "no such label", "-1, +1"});
  ExpectFailure(2, train + Words{"1=2,+1=3"}, {"+1 is named twice"});
  ExpectFailure(2, train + Words{"1=-2"}, {"'1=-2'", "0 or more"});
  ExpectFailure(2, train + Words{"even"}, {"'even'", "balanced or LABEL=W"});
  ExpectFailure(2, train + Words{"balanced", "--loss", "squared"}, {"--class-weight", "squared"});
  ExpectFailure(2, train + Words{"1=0,-1=0", "--no-intercept"}, {"every row"});
}

TEST_P(Weights, AWeightlessClassIsAccepted) {
  const Words only_negatives = {data, "--class-weight", "balanced", "--weight",
                                WriteWeights([&](int row) { return IsPositive(row) ? 0 : 1; })};
  EXPECT_EQ(JsonOutput(Words{"train"} + only_negatives)["status"], "converged");
  ExpectSameFit(only_negatives + Words{"--no-intercept"},
                {data, "--class-weight", "+1=0", "--no-intercept"});
}

}  // namespace
}  // namespace unisum
