#include <filesystem>

#include "cli/fixture.h"

namespace unisum {
namespace {

using testing::HasSubstr;

// Whatever goes wrong, the model from an earlier run stays as it was.
class BadInput : public CommandTest {
 protected:
  void TearDown() override { EXPECT_EQ(ReadFile(model), "an earlier model"); }

  // `line` becomes line 41 of 61.
  void ExpectLineRefused(const std::string& line, const std::string& cause) {
    const std::string bad = folder.Write("bad.svm", TwoClassRows(40) + line + TwoClassRows(20));
    ExpectFailure(2, {"train", bad, "-o", model}, {bad + ":41", cause});
  }

  std::string model = folder.Write("model.h5", "an earlier model");
  std::string data = folder.Write("data.svm", TwoClassRows(60));
};
ON_ONE_AND_THREE_RANKS(BadInput);

TEST_P(BadInput, MalformedLine) { ExpectLineRefused("+1 1:0.5 oops\n", "oops"); }
TEST_P(BadInput, NanValue) { ExpectLineRefused("+1 1:nan\n", "nan"); }
TEST_P(BadInput, NanLabel) { ExpectLineRefused("nan 1:1\n", "label"); }
TEST_P(BadInput, AbsurdIndex) { ExpectLineRefused("+1 99999999999:1\n", "99999999999"); }

TEST_P(BadInput, EmptyFile) {
  const std::string empty = folder.Write("none.svm", "");
  ExpectFailure(2, {"train", empty, "-o", model}, {empty, "is empty"});
}

TEST_P(BadInput, MissingFile) {
  ExpectFailure(2, {"train", folder.Path("absent"), "-o", model}, {"absent", "No such file"});
}

TEST_P(BadInput, SingleClass) {
  const std::string same = folder.Write("same.svm", "1 1:1\n1 1:2\n1 2:1\n1 2:2\n");
  ExpectFailure(2, {"train", same, "-o", model}, {same, "class"});
}

TEST_P(BadInput, NegativeCount) {
  ExpectFailure(2, {"train", data, "-o", model, "--loss", "poisson"}, {data, "label -1"});
}

TEST_P(BadInput, UnknownOption) {
  ExpectFailure(2, {"train", data, "-o", model, "--turbo"}, {"unknown option --turbo"});
}

TEST_P(BadInput, BadTestFileIsFoundBeforeTraining) {
  const std::string test = folder.Write("test.svm", "1 1:1\n1 x\n");
  ExpectFailure(2, {"train", data, "-o", model, "--test", test, "--trace", folder.Path("trace")},
                {test + ":2"});
  EXPECT_FALSE(folder.Has("trace"));
}

TEST_P(BadInput, UnwritableOutputsAreFoundBeforeReading) {
  const std::string nowhere = folder.Path("no/such/place");
  ExpectFailure(2, {"train", "absent.svm", "-o", nowhere}, {nowhere, "cannot write"});
  ExpectFailure(2, {"train", "absent.svm", "-o", model, "--trace", folder.path()},
                {folder.path(), "directory"});
}

TEST_P(BadInput, OutputThatIsAnInput) {
  std::filesystem::create_symlink(data, folder.Path("link"));
  ExpectFailure(2, {"train", data, "-o", folder.Path("link")}, {"would replace the data file"});
  ExpectFailure(2, {"train", data + "*", "-o", data}, {"would replace the data file"});
  ExpectFailure(2, {"predict", model, data, "-o", model}, {"would replace the model file"});
  ExpectFailure(2, {"train", data, "-o", folder.Path("new"), "--trace", folder.Path("./new")},
                {"the trace would replace the output"});
  EXPECT_EQ(ReadFile(data), TwoClassRows(60));
}

TEST_P(BadInput, ModelThatIsNotOne) {
  ExpectFailure(2, {"evaluate", data, model}, {data, "not a unisum model"});
}

TEST_P(BadInput, FullDiskUnderTheTrace) {
  ExpectFailure(1, {"train", data, "-o", model, "--trace", "/dev/full"}, {"/dev/full", "No space"});
}

TEST_P(BadInput, DivergenceSaysWhatToChange) {
  const ProgramResult result = Unisum({"train", data, "-o", model, "--loss", "squared", "--method",
                                       "sgd", "--step", "1000", "--test", data, "--json"});
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_EQ(Occurrences(result.err, "unisum: error:"), 1);
  EXPECT_THAT(result.err, testing::ContainsRegex("unisum: error: [^\n]*--step"));
  const Json report = Json::parse(result.out);
  EXPECT_EQ(report["status"], "diverged");
  EXPECT_FALSE(report.contains("test"));
  EXPECT_THAT(result.err, testing::Not(HasSubstr("saved")));
}

}  // namespace
}  // namespace unisum
