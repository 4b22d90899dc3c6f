#include <fmt/core.h>
// compare, and the report page that it shares with train.
#include <cmath>
#include <filesystem>

#include "cli/fixture.h"
#include "unisum/compare.h"

namespace unisum {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string Between(const std::string& text, const std::string& open, const std::string& close) {
  const std::size_t begin = text.rfind(open);
  if (begin == std::string::npos) throw std::runtime_error("the page has no " + open);
  const std::string rest = text.substr(begin + open.size());
  return rest.substr(0, rest.find(close));
}

Json DataOf(const std::string& page) {
  return Json::parse(Between(page, R"(id="data">)", "</script>"));
}

class Comparing : public CommandTest {
 protected:
  std::string data = folder.Write("data.svm", TwoClassRows(256));
  std::string test = folder.Write("test.svm", TwoClassRows(40));
  std::string page = folder.Path("page.html");
  Words compare = {"compare", data, "--l2", "0.05", "--threads", "1"};
  Words train = {"train", data, "--l2", "0.05", "--threads", "1"};
};
ON_ONE_AND_THREE_RANKS(Comparing);

TEST_P(Comparing, RunsTheGridAsTrainWouldAndLeavesOutTheWatching) {
  const Words shared = {"--iterations", "40", "--test", test};
  const Json result =
      JsonOutput(compare + shared +
                 Words{"--methods", "sgd:step-decay=0.5,lbfgs", "--steps", "0.1,0.5", "--repeats",
                       "2", "--seed", "7", "--batch-size", "4", "--report", page});
  EXPECT_EQ(DataOf(ReadFile(page)), result);
  ASSERT_EQ(result["runs"].size(), 6);
  ASSERT_EQ(result["summary"].size(), 3);
  EXPECT_EQ(result["summary"][2]["step"], nullptr);
  EXPECT_EQ(result["summary"][2]["reached"], 2);
  EXPECT_LT(result["reference"]["gap"].get<double>(), 1e-10);
  EXPECT_NEAR(result["target_error"],
              1e-3 * (std::log(2) - result["reference"]["objective"].get<double>()), 1e-15);

  const Json& run = result["runs"][3];
  EXPECT_EQ(run["method"], "sgd:step-decay=0.5");
  EXPECT_EQ(run["seed"], 8);
  const Json alone = JsonOutput(train + shared +
                                Words{"--method", "sgd", "--step-decay", "0.5", "--step", "0.5",
                                      "--seed", "8", "--batch-size", "4", "--tol", "0"});
  EXPECT_EQ(run["objective"], alone["objective"]);
  EXPECT_NEAR(run["trace"]["test_loss"].back(), alone["test"]["log_loss"], 1e-14);

  // Each step moves the same bytes, whatever was watched in between.
  const std::vector<std::int64_t> bytes = run["trace"]["bytes_exchanged"];
  ASSERT_EQ(bytes.size(), 41);
  EXPECT_EQ(bytes[1] > bytes[0], GetParam() > 1);
  EXPECT_EQ(bytes[40] - bytes[0], 40 * (bytes[1] - bytes[0]));
}

TEST_P(Comparing, ADivergingRunIsShownAndTheOthersGoOn) {
  const ProgramResult result =
      Unisum({"compare", data, "--loss", "squared", "--methods", "sgd,lbfgs", "--steps", "1e6,0.05",
              "--batch-size", "64", "--json"});
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_EQ(Occurrences(result.err, "--batch-size does not apply to lbfgs"), 1);
  const Json object = Json::parse(result.out);
  EXPECT_EQ(object["runs"][0]["status"], "diverged");
  EXPECT_EQ(object["summary"][0]["diverged"], 1);
  EXPECT_EQ(object["summary"][0]["error"]["median"], nullptr);
  EXPECT_EQ(object["summary"][0]["steps_to_target"]["median"], nullptr);
  EXPECT_EQ(object["runs"][1]["epochs"], 30);
  EXPECT_LT(object["runs"][1]["error"].get<double>(), 0.05);
}

TEST_P(Comparing, RefusesBeforeAnyRun) {
  ExpectFailure(2, compare + Words{"--methods", "sgd,lbfgs", "--loss", "hinge"},
                {"cannot run lbfgs", "hinge", "sgd"});
  ExpectFailure(2, compare + Words{"--methods", "sgd", "--report", data},
                {"would replace the data file"});
}

TEST_P(Comparing, TrainTracesTheTestLossAtTheGivenSteps) {
  // The training data have no label 7, and these rows have no -1.
  const std::string odd = folder.Write("odd.svm", "+1 1:0.5\n7 1:3\n+1 2:-1\n");
  const Json result =
      JsonOutput(train + Words{"--method", "sgd", "--iterations", "25", "--check-every", "10",
                               "--test", odd, "--trace", folder.Path("trace"), "--report", page});
  const Json trace = DataOf(ReadFile(page))["runs"][0]["trace"];
  EXPECT_EQ(trace["iterations"], Json({0, 10, 20, 25}));
  EXPECT_EQ(trace["objective"].back(), result["objective"]);
  EXPECT_NEAR(trace["test_loss"].back(), result["test"]["log_loss"], 1e-14);
  EXPECT_EQ(Json::parse(Lines(folder.Read("trace"))[2])["test_loss"], trace["test_loss"][2]);
}

using ComparingAlone = Comparing;
INSTANTIATE_TEST_SUITE_P(Alone, ComparingAlone, testing::Values(1),
                         testing::PrintToStringParamName());

TEST_P(ComparingAlone, NamesWhatIsWrongWithoutReadingTheData) {
  const std::vector<std::pair<Words, std::string>> cases = {
      {{}, "--methods sgd"},
      {{"--methods", "sgd,,svrg"}, "one comma"},
      {{"--methods", "sgd,sgd"}, "sgd twice"},
      {{"--methods", "magic"}, "magic"},
      {{"--methods", "sgd:8"}, "KEY=VALUE"},
      {{"--methods", "sgd:seed=1"}, "the keys are batch-size"},
      {{"--methods", "sgd:step=1:2"}, "got '1:2'"},
      {{"--methods", "lbfgs:step=1"}, "cannot honour --step"},
      {{"--methods", "sgd", "--steps", "1,-1"}, "--steps holds -1"},
      {{"--methods", "sgd", "--steps", "1", "--step", "1"}, "not both"},
      {{"--methods", "lbfgs", "--steps", "1"}, "--steps does not apply to lbfgs"},
      {{"--methods", "lbfgs,auto", "--batch-size", "2"}, "sgd"},
      {{"--methods", "sgd", "--repeats", "0"}, "--repeats"},
      {{"--methods", "sgd", "--target", "2"}, "--target is 2"},
      {{"--methods", "sgd", "--check-every", "0"}, "--check-every"},
      {{"--methods", "sgd", "--report", folder.Path("absent/page.html")}, "page.html"}};
  for (const auto& [options, part] : cases) {
    ExpectFailure(2, Words{"compare", "absent.svm"} + options, {part});
  }
  ExpectFailure(2, {"train", "absent.svm", "--optimum", "1"}, {"need --report"});
}

TEST_P(ComparingAlone, ALongRunHasAHundredOrTwoRecords) {
  for (const Json runs = JsonOutput(compare + Words{"--methods", "sgd,svrg"})["runs"];
       const Json& run : runs) {
    const std::vector<double> steps = run["trace"]["iterations"];
    EXPECT_THAT(steps.size(), testing::AllOf(testing::Ge(80), testing::Le(200)));
    for (std::size_t k = 1; k < steps.size(); ++k) EXPECT_LE(steps[k], 1.1 * steps[k - 1] + 1);
  }
}

TEST_P(ComparingAlone, PrintsATableAndDoubtsAWrongOptimum) {
  const ProgramResult result = Unisum(compare + Words{"--methods", "lbfgs", "--optimum", "0.69"});
  EXPECT_THAT(result.out, testing::ContainsRegex("\nlbfgs +- +-[0-9.e-]+ +0/1 +1/1 "));
  EXPECT_THAT(result.err, HasSubstr("--optimum 0.69 is too high"));
}

TEST(Assess, ARunThatNeverArrivesCountsAsInfinite) {
  std::vector<Trial> runs;
  for (const std::int64_t steps : {30, 10, 20}) {
    runs.push_back(
        {.trace = {{.objective = 9}, {.iterations = steps, .objective = 1, .gap = 0.25}}});
  }
  runs.push_back({.trace = {{.objective = 9}, {.iterations = 5, .objective = 4}}});
  const Comparison result = Assess(runs, {.target = 0.25});
  EXPECT_EQ(result.reference.objective, 1);
  EXPECT_EQ(result.reference.gap, 0.25);
  EXPECT_EQ(result.target_error, 2);
  ASSERT_EQ(result.summary.size(), 1);
  const Standing& standing = result.summary[0];
  EXPECT_EQ(standing.reached, 3);
  EXPECT_DOUBLE_EQ(standing.steps_to_target.low, 11.5);
  EXPECT_EQ(standing.steps_to_target.median, 25);
  EXPECT_EQ(standing.steps_to_target.high, INFINITY);
  EXPECT_DOUBLE_EQ(standing.error.high, 2.55);
}

class Browser : public Comparing {
 protected:
  void SetUp() override {
    if (RunProgram({"sh", "-c", "command -v chromium"}).exit_code != 0) {
      GTEST_SKIP() << "chromium is not installed";
    }
  }

  // What page_probe.js finds in the page, which must have run cleanly and fetched nothing.
  Json Probe() const {
    std::string html = ReadFile(page);
    html.insert(html.find("<title>"),
                "<script>" + ReadFile(SourcePath("tests/cli/page_probe.js")) + "</script>");
    const ProgramResult result = RunProgram(
        {"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
         "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
         "--user-data-dir=" + folder.Path("profile"), "--dump-dom",
         "file://" + folder.Write("probed.html", html)});
    Json seen = Json::parse(Between(result.out, R"(<pre id="probe">)", "</pre>"));
    EXPECT_EQ(seen["faults"], Json::array());
    EXPECT_EQ(seen["requests"], Json::array());
    EXPECT_EQ(seen["images"], 0);
    return seen;
  }

  static Words Drawn(const Json& charts) {
    Words titles;
    for (const auto& chart : charts.items()) {
      if (chart.value() > 30) titles.push_back(chart.key());
    }
    return titles;
  }
};
INSTANTIATE_TEST_SUITE_P(Ranks, Browser, testing::Values(2), testing::PrintToStringParamName());

TEST_P(Browser, DrawsEveryChartAndKeepsHostileNamesAsText) {
  std::filesystem::create_directory(folder.Path("<!--<script><"));
  const std::string hostile =
      folder.Write("<!--<script></script><img src=x onerror=fail()>{data}\"&amp;", ReadFile(data));
  Output(
      {"compare",   hostile,   "--test",       test,           "--loss",   "squared",   "--methods",
       "sgd,lbfgs", "--steps", "0.01,0.1,1e6", "--batch-size", "32",       "--repeats", "3",
       "--epochs",  "5",       "--target",     "0.3",          "--report", page});
  const Json seen = Probe();
  EXPECT_EQ(seen["heading"], "unisum compare " + hostile);
  EXPECT_THAT(Drawn(seen["charts"]),
              ElementsAre("Error against bytes exchanged", "Error against epochs",
                          "Error against seconds", "Steps to the target", "Test loss"));
  EXPECT_NE(seen["at_last_step"], seen["charts"]);
  EXPECT_THAT(Drawn(seen["all_hidden"]), testing::IsEmpty());
  ASSERT_EQ(seen["rows"].size(), 4);
  EXPECT_THAT(seen["rows"][2].get<std::string>(), HasSubstr("diverged"));
}

TEST_P(Browser, DrawsATuningPath) {
  Output({"tune", data, "--penalty", "l1", "--path-length", "6", "--report", page});
  const Json seen = Probe();
  EXPECT_THAT(
      Drawn(seen["charts"]),
      ElementsAre("Coefficients", "Held-out accuracy against l1", "Held-out loss against l1",
                  "Non-zero weights against l1", "Observed against predicted, by decile"));
  EXPECT_EQ(seen["rows"].size(), 6);
}

TEST_P(Browser, DrawsASingleTraining) {
  Output(train + Words{"--report", page});
  EXPECT_THAT(Drawn(Probe()["charts"]),
              ElementsAre("Coefficients", "Error against bytes exchanged", "Error against epochs",
                          "Error against seconds", "Observed against predicted, by decile",
                          "Steps to the target"));
}

TEST_P(Browser, ListsTheCoefficientsUnderHostileNames) {
  const std::string name = "</script><img src=x onerror=fail()>";
  std::string table = name + ",years,y\n";
  for (int row = 0; row < 40; ++row)
    table += fmt::format("{},{},{}\n", row % 7, 1 + row % 2, row % 7 + row % 3);
  Output({"train", folder.Write("rows.csv", table), "--exposure", "years", "--standard-errors",
          "robust", "--report", page});
  const Json seen = Probe();
  EXPECT_THAT(Drawn(seen["charts"]),
              testing::IsSupersetOf({"Coefficients", "Observed against predicted, by decile"}));
  EXPECT_THAT(seen["rows"].back().get<std::string>(), testing::StartsWith(name));
}

}  // namespace
}  // namespace unisum
