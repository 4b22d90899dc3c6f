#include "cli/fixture.h"
#include "data/input_limits.h"
#include "storage/model_file.h"

namespace unisum {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

Words Keys(const Json& object) {
  Words keys;
  for (const auto& item : object.items()) keys.push_back(item.key());
  return keys;
}

class TrainCommand : public CommandTest {
 protected:
  std::string data = folder.Write("data.svm", TwoClassRows(200));
  std::string model = folder.Path("model.h5");
};
ON_ONE_AND_THREE_RANKS(TrainCommand);

TEST_P(TrainCommand, JsonHasExactlyTheFixedFields) {
  const Json report = JsonOutput({"train", data, "--threads", "1"});
  EXPECT_THAT(Keys(report),
              testing::UnorderedElementsAre(
                  "status", "method", "exchange", "objective", "gap", "l2", "epochs", "iterations",
                  "resumed_at", "rows", "features", "ranks", "threads", "instruction_set",
                  "bytes_exchanged", "seconds", "route", "servers", "per_rank", "straggler"));
  EXPECT_EQ(report["status"], "converged");
  EXPECT_LE(report["gap"].get<double>(), 1e-4 * report["objective"].get<double>());
  EXPECT_TRUE(report["resumed_at"].is_null());
  EXPECT_TRUE(report["iterations"].is_number_integer());
  EXPECT_EQ(report["rows"], 200);
  EXPECT_EQ(report["features"], 3);
  EXPECT_EQ(report["ranks"], GetParam());
  EXPECT_EQ(report["threads"], 1);
  EXPECT_EQ(report["bytes_exchanged"] > 0, GetParam() > 1);
  const Json& seconds = report["seconds"];
  EXPECT_THAT(Keys(seconds), testing::UnorderedElementsAre("load", "solve", "total"));
  EXPECT_GE(seconds["total"], seconds["load"].get<double>() + seconds["solve"].get<double>());
}

TEST_P(TrainCommand, ReportsOnTheModelThatItSaves) {
  const std::string test = folder.Write("test.svm", TwoClassRows(50));
  const Json report = JsonOutput({"train", data, "-o", model, "--test", test, "--l1", "0.01"});
  EXPECT_NEAR(JsonOutput({"evaluate", model, data})["objective"], report["objective"], 1e-9);
  EXPECT_EQ(JsonOutput({"evaluate", model, test}), report["test"]);
  EXPECT_GT(report["test"]["accuracy"], 0.75);
}

TEST_P(TrainCommand, SpeaksPlainlyInALog) {
  const ProgramResult result = Unisum({"train", data, "--test", data});
  EXPECT_EQ(result.exit_code, 0);
  EXPECT_EQ(Occurrences(result.out, "converged"), 1);
  EXPECT_THAT(result.out, ContainsRegex("test accuracy +[0-9.]+%"));
  EXPECT_EQ(Occurrences(result.err, "the model was not saved"), 1);
  EXPECT_THAT(result.err, HasSubstr("logistic"));
  EXPECT_THAT(result.err, ContainsRegex("epoch [^\n]* objective"));
  EXPECT_EQ(result.err.find_first_of("\r\x1b"), std::string::npos);
}

TEST_P(TrainCommand, OverwritesItsProgressOnATerminal) {
  if (RunProgram({"sh", "-c", "command -v script"}).exit_code != 0) GTEST_SKIP() << "no script";
  const std::string launcher = "mpirun --allow-run-as-root --oversubscribe -n 3 ";
  const std::string command = (GetParam() > 1 ? launcher : "") + UnisumPath() + " train " + data;
  const auto screen = [&](const std::string& line) {
    return RunProgram({"env", "TERM=xterm", "TMPDIR=" + folder.path(), "script", "-qec", line,
                       "/dev/null"})
        .out;
  };
  EXPECT_THAT(screen(command), AllOf(ContainsRegex("\r\x1b\\[K[^\n]* objective [^\n]*\r\x1b\\[K"),
                                     ContainsRegex("(\n|\r\x1b\\[K)status")));
  screen(command + " >" + folder.Path("summary"));
  EXPECT_THAT(folder.Read("summary"), AllOf(HasSubstr("converged"), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(screen(command + " 2>" + folder.Path("log")), HasSubstr("converged"));
  EXPECT_THAT(folder.Read("log"), AllOf(HasSubstr(" objective "), Not(HasSubstr("\x1b"))));
}

TEST_P(TrainCommand, QuietKeepsOnlyTheWarningOfASpentBudget) {
  const ProgramResult result = Unisum({"train", data, "-o", model, "--method", "sgd", "--tol",
                                       "1e-12", "--iterations", "3", "--quiet", "--json"});
  EXPECT_EQ(result.exit_code, 0);
  const int crowded =
      Occurrences(result.err, "so they take turns");  // On a machine with few cores.
  EXPECT_LE(crowded, 1);
  EXPECT_THAT(Lines(result.err),
              testing::AllOf(testing::SizeIs(1 + crowded),
                             testing::Each(testing::StartsWith("unisum: warning: "))));
  const Json report = Json::parse(result.out);
  EXPECT_EQ(report["status"], "budget");
  EXPECT_EQ(report["iterations"], 3);
  EXPECT_TRUE(folder.Has("model.h5"));
}

TEST_P(TrainCommand, TraceEndsWhereTheReportDoes) {
  const Json report = JsonOutput({"train", data, "--method", "svrg", "--tol", "0", "--epochs", "12",
                                  "--quiet", "--trace", folder.Write("trace", "stale\n")});
  const Words lines = Lines(folder.Read("trace"));
  ASSERT_GE(lines.size(), 2);
  const Json last = Json::parse(lines.back());
  EXPECT_THAT(Keys(last), testing::UnorderedElementsAre("iterations", "epochs", "seconds",
                                                        "bytes_exchanged", "objective", "gap"));
  EXPECT_LT(Json::parse(lines.front())["iterations"], last["iterations"]);
  for (const char* key : {"iterations", "epochs", "objective"}) EXPECT_EQ(last[key], report[key]);
}

TEST_P(TrainCommand, ATightToleranceKeepsDoublePrecision) {
  // Comments make the file large enough to be rounded, at little cost.
  std::string text = TwoClassRows(200);
  while (std::ssize(text) < kLargeInputBytes) text.append(1 << 16, '#') += '\n';
  const std::string large = folder.Write("large.svm", text);
  const auto notices = [&](const char* tol) { return Unisum({"train", large, "--tol", tol}).err; };
  EXPECT_THAT(notices("1e-6"), HasSubstr("rounded to single precision"));
  EXPECT_THAT(notices("9e-7"), AllOf(HasSubstr("logistic loss"), Not(HasSubstr("rounded"))));
}

TEST_P(TrainCommand, ProblemOptionsReachTheModel) {
  Output({"train", data, "--output=" + model, "--loss", "softmax", "--l2", "9", "--l2", "0.25",
          "--no-intercept", "--constraint", "l2-ball:0.5", "--method", "usgm", "--batch-size",
          "full", "--iterations", "1e1"});
  const ModelRecord saved = ReadModel(model);
  EXPECT_EQ(saved.loss, "softmax");
  EXPECT_EQ(saved.l2, 0.25);
  EXPECT_EQ(saved.constraint, "l2-ball:0.5");
  EXPECT_FALSE(saved.has_intercept);
  EXPECT_THAT(saved.ClassNames(), testing::ElementsAre("-1", "+1"));
}

}  // namespace
}  // namespace unisum
