// Models far wider than the keys that their rows use, through the real program.
#include <fmt/format.h>

#include <filesystem>

#include "cli/fixture.h"

namespace unisum {
namespace {

class WideCommand : public CommandTest {
 protected:
  // Each row has one of seven common keys, which decides its label, and one of its own.
  std::string WriteRows(std::int64_t width, int count = 70) const {
    std::string text;
    for (int row = 0; row < count; ++row)
      text += fmt::format("{} {}:1 {}:1\n", row % 7 < 3 ? 1 : 0, 1 + row % 7,
                          width - row * (width / 2 / count));
    return folder.Write("data", text);
  }

  // Under a limit that the shell's ulimit sets on each rank.
  static ProgramResult Limited(const std::string& limit, const Words& words) {
    const Words command = Words{"bash", "-c", "trap '' XFSZ; ulimit " + limit + " && exec \"$@\"",
                                "bash", UnisumPath()} +
                          words;
    return GetParam() == 1 ? RunProgram(command) : RunUnderMpi(GetParam(), command);
  }

  std::string model = folder.Path("model.h5");
};
ON_ONE_AND_THREE_RANKS(WideCommand);

// One byte for each key would be 2 GB.
TEST_P(WideCommand, NoStageTakesMemoryForUnusedKeys) {
  const std::string data = WriteRows(2'000'000'000);
  const auto run = [&](const Words& words) {
    const ProgramResult result = Limited("-v 1500000", words);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return result.out;
  };
  const Words train = {"train", data, "--threads", "2", "--standardize", "--json", "-o", model};
  const Words saving = {"--checkpoint", folder.Path("run"), "--resume"};
  run(train + saving + Words{"--iterations", "1"});
  const Json summary = Json::parse(run(train + saving));
  EXPECT_EQ(summary["resumed_at"], 1);
  EXPECT_EQ(summary["status"], "converged");
  EXPECT_LT(std::filesystem::file_size(model), 100'000);

  const Json evaluation = Json::parse(run({"evaluate", model, data, "--threads", "2", "--json"}));
  EXPECT_NEAR(evaluation["objective"].get<double>(), summary["objective"].get<double>(), 1e-12);
  EXPECT_EQ(evaluation["accuracy"], 1);
  EXPECT_EQ(Lines(run({"predict", model, data, "--threads", "2"})).size(), 70);
  EXPECT_EQ(Json::parse(run({"inspect", model, "--json"}))["nonzero_weights"], 77);
  run(train + Words{"--init", folder.Path("run")});
}

TEST_P(WideCommand, WhatNeedsEveryKeyIsRefusedBeforeItIsAllocated) {
  const std::string data = WriteRows(2'000'000'000);
  const auto expect_refusal = [&](const Words& words, const char* advice) {
    const ProgramResult result = Limited("-v 1500000", words + Words{"--threads", "1"});
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, testing::AllOf(testing::HasSubstr(" GB"), testing::HasSubstr(advice)));
  };
  expect_refusal({"train", data, "--constraint", "box:1:2"}, "ranks with that much each would do");
  expect_refusal({"train", data, "--hidden", "2"}, "fewer features");
  expect_refusal({"train", data, "--problem", "mean-variance"}, "fewer");
}

TEST_P(WideCommand, ABoxAwayFromZeroHoldsTheUnusedKeysToo) {
  const std::string data = WriteRows(5000);
  Output({"train", data, "--constraint", "box:0.5:2", "--l2", "0.01", "-o", model});
  EXPECT_EQ(JsonOutput({"inspect", model})["nonzero_weights"], 5000);
}

}  // namespace
}  // namespace unisum
