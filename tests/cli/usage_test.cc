#include "cli/fixture.h"

namespace unisum {
namespace {

using testing::HasSubstr;
using testing::MatchesRegex;

using Help = CommandTest;
ON_ONE_AND_THREE_RANKS(Help);

TEST_P(Help, PrintsOnce) {
  EXPECT_EQ(Output({"--version"}), "unisum " UNISUM_VERSION "\n");
  EXPECT_EQ(Occurrences(Output({"--help"}), "Usage:"), 1);
  const std::string help = Output({"train", "--help"});
  EXPECT_EQ(Occurrences(help, "Usage: unisum train DATA"), 1);
  for (const char* part : {"Stopping", "--tol T", "[default: 1e-4]", "-o, --output", "Examples:"}) {
    EXPECT_THAT(help, HasSubstr(part));
  }
}

// Words are read before any rank speaks to another, so one rank serves.
using Usage = CommandTest;
INSTANTIATE_TEST_SUITE_P(Alone, Usage, testing::Values(1), testing::PrintToStringParamName());

TEST_P(Usage, EachCommandHasItsOwnHelp) {
  for (const std::string command :
       {"train", "predict", "evaluate", "compare", "convert", "inspect"}) {
    const std::string help = Output({command, "-h"});
    EXPECT_EQ(Output({"help", command}), help);
    EXPECT_THAT(help, HasSubstr("Usage: unisum " + command));
    EXPECT_EQ(Occurrences(help, "--loss"), command == "train" || command == "compare" ? 1 : 0);
    for (const std::string& line : Lines(help)) EXPECT_LE(line.size(), 80) << line;
  }
}

TEST_P(Usage, NamesWhatIsMissingOrLeftOver) {
  ExpectFailure(2, {}, {"no command", "train"});
  ExpectFailure(2, {"train"}, {"DATA is missing"});
  ExpectFailure(2, {"convert", "in.svm"}, {"OUT.h5 is missing"});
  ExpectFailure(2, {"train", "a.svm", "b.svm"}, {"unexpected argument 'b.svm'"});
  ExpectFailure(2, {"train", "a.svm", "--l2"}, {"--l2 needs a value"});
  ExpectFailure(2, {"train", "a.svm", "--json=no"}, {"--json takes no value"});
  ExpectFailure(2, {"train", "a.svm", "-o", "--json"}, {"--output needs a value"});
}

TEST_P(Usage, SuggestsWhatWasMeant) {
  ExpectFailure(2, {"trian"}, {"'trian'", "did you mean train?"});
  ExpectFailure(2, {"train", "a.svm", "--epoch=3"}, {"did you mean --epochs?"});
  ExpectFailure(2, {"train", "a.svm", "--batch", "3"}, {"did you mean --batch-size?"});
  ExpectFailure(2, {"predict", "m.h5", "a.svm", "--l2", "1"}, {"--l2 is an option of train"});
}

TEST_P(Usage, RefusesBadValuesBeforeReadingAnyFile) {
  const std::vector<Words> bad = {{"--l2", "much"},        {"--l2", "nan"},
                                  {"--l2", "-1"},          {"--tol", "1e-4x"},
                                  {"--batch-size", "-1"},  {"--batch-size", "2.5"},
                                  {"--seed", "-1"},        {"--threads", "99999999999"},
                                  {"--precision", "half"}, {"--method", "magic"},
                                  {"--loss", "magic"}};
  for (const Words& option : bad) {
    ExpectFailure(2, {"train", "absent.svm", option[0], option[1]}, option);
  }
}

TEST_P(Usage, TakesOperandsAfterADoubleDash) {
  ExpectFailure(2, {"inspect", "--", "--odd.svm"}, {"--odd.svm", "No such file"});
}

TEST_P(Usage, EscapesControlCharactersButNotLetters) {
  ExpectFailure(2, {"é\x1b[2J\n\xc2\x9b\xff"}, {R"('é\x1b[2J\x0a\xc2\x9b\xff')"});
  const std::string data = folder.Write("data.svm", "1 1:1\n-1 1:\x1b[2J\n");
  EXPECT_THAT(Unisum({"train", data}).err, MatchesRegex("[ -~]+\n"));
}

}  // namespace
}  // namespace unisum
