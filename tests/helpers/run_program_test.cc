#include "helpers/run_program.h"

#include <gmock/gmock.h>

#include <stdexcept>

namespace unisum {
namespace {

TEST(RunProgram, ReturnsBothStreamsAndTheExitCode) {
  const ProgramResult result = RunProgram({"sh", "-c", "echo one; echo two >&2; exit 3"});
  EXPECT_EQ(result.exit_code, 3);
  EXPECT_EQ(result.out, "one\n");
  EXPECT_EQ(result.err, "two\n");
}

TEST(RunProgram, DoesNotTakeDeathBySignalForSuccess) {
  EXPECT_EQ(RunProgram({"sh", "-c", "kill -KILL $$"}).exit_code, 137);
}

TEST(RunProgram, EndsAProgramThatOutstaysItsTime) {
  const auto hang = [] { RunProgram({"sleep", "600"}, std::chrono::milliseconds(20)); };
  EXPECT_THAT(hang, testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("timed out")));
}

TEST(RunUnderMpi, StartsEveryRank) {
  const ProgramResult result = RunUnderMpi(5, {"printf", "x"});
  EXPECT_EQ(result.exit_code, 0) << result.err;
  EXPECT_EQ(result.out, "xxxxx");
}

}  // namespace
}  // namespace unisum
