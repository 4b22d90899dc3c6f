// Signals and kills, delivered to real ranks.
#include <fmt/format.h>

#include <filesystem>
#include <random>

#include "cli/fixture.h"

namespace unisum {
namespace {

class Faults : public testing::Test {
 protected:
  Words Train(const Words& more) const {
    const Words words = {"train", data, "--l2", "1e-4", "--step", "1e-4", "--tol", "0"};
    return words + method + Words{"--json", "--quiet"} + more;
  }

  // A run with no end in sight, whose trace file marks the start of training.
  Words Endless(const Words& more) const {
    Words words =
        Train({"--checkpoint", checkpoint, "--resume", "--trace", mark, "--max-seconds", "600"});
    words.insert(words.end(), more.begin(), more.end());
    return words;
  }

  ProgramResult Strike(int rank, const char* signal, double delay, const Words& train) const {
    std::filesystem::remove(mark);
    std::filesystem::remove(mark + ".struck");
    Words words = {SourcePath("tests/cli/strike.sh"), std::to_string(rank), signal, mark,
                   fmt::format("{:.4f}", delay),      UnisumPath()};
    words.insert(words.end(), train.begin(), train.end());
    return RunUnderMpi(2, words);
  }

  // The steps are so short that the model is still moving, and a lost one would show.
  void ExpectTheUnbrokenModel() const {
    const std::int64_t reached =
        Json::parse(RunUnisum(1, {"inspect", checkpoint, "--json"}).out)["iterations"];
    EXPECT_GT(reached, 0);
    const std::string end = std::to_string(reached + 50);
    const ProgramResult resumed =
        RunUnisum(2, Endless({"--iterations", end, "-o", folder.Path("resumed")}));
    ASSERT_EQ(resumed.exit_code, 0) << resumed.err;
    EXPECT_EQ(Json::parse(resumed.out)["resumed_at"], reached);
    ASSERT_EQ(RunUnisum(2, Train({"--iterations", end, "-o", folder.Path("unbroken")})).exit_code,
              0);
    EXPECT_TRUE(folder.Read("resumed") == folder.Read("unbroken"));
  }

  // Runs launch/run with a program that strikes one of its ranks, once.
  ProgramResult Launch(const std::string& signal, const Words& train) const {
    const std::string program = folder.Write(
        "program", fmt::format("#!/bin/sh\nexec '{}' 1 {} '{}' 0.2 '{}' \"$@\"\n",
                               SourcePath("tests/cli/strike.sh"), signal, mark, UnisumPath()));
    std::filesystem::permissions(program, std::filesystem::perms::owner_all);
    Words words = {"env",
                   "OMPI_MCA_orte_tmpdir_base=" + folder.path(),
                   "OMPI_MCA_plm=isolated",
                   "OMPI_MCA_btl=self,vader",
                   "OMPI_MCA_oob_tcp_if_include=lo",
                   "OMPI_MCA_mpi_yield_when_idle=1",
                   SourcePath("launch/run"),
                   "-n",
                   "2",
                   "--timeout",
                   "3",
                   "--program",
                   program};
    words.insert(words.end(), train.begin(), train.end());
    return RunProgram(words);
  }

  Words method = {"--method", "svrg"};
  TempFolder folder;
  std::string data = folder.Write("data.svm", TwoClassRows(600));
  std::string checkpoint = folder.Path("run.h5");
  std::string mark = folder.Path("trace");
};

TEST_F(Faults, ASignalToAnyRankWritesACheckpointAndExits75) {
  for (const auto& [rank, signal] : {std::pair{0, "TERM"}, {1, "INT"}, {1, "USR1"}}) {
    const ProgramResult run = Strike(rank, signal, 0.1, Endless({}));
    ASSERT_EQ(run.exit_code, 75) << signal << run.err;
    EXPECT_EQ(Json::parse(run.out)["status"], "interrupted");
  }
  ExpectTheUnbrokenModel();
}

// With a checkpoint every few steps, most of the time goes on writing them.
TEST_F(Faults, SoakOfKillsLosesNothing) {
  const char* const wanted = std::getenv("UNISUM_SOAK_KILLS");
  std::mt19937 generator(11);
  for (int left = wanted == nullptr ? 10 : std::stoi(wanted); left > 0; --left) {
    const double delay = left == 1 ? 0.5 : std::uniform_real_distribution(0.0, 0.08)(generator);
    const ProgramResult run = Strike(left % 2, "KILL", delay, Endless({"--checkpoint-every", "7"}));
    ASSERT_EQ(run.exit_code, 128 + 9) << run.err;
    ASSERT_EQ(Occurrences(run.err, "unisum:"), 0) << run.err;
  }
  ExpectTheUnbrokenModel();
}

TEST_F(Faults, AKillLosesNothingOfTheStateThatEachWorkerOfANetworkKeeps) {
  for (const Words& exchange : {Words{"--exchange", "local"}, Words{"--low-rank", "1"}}) {
    std::filesystem::remove(checkpoint);
    std::filesystem::remove(checkpoint + ".previous");
    method = Words{"--hidden", "8,8", "--method", "adam"} + exchange;
    const ProgramResult run = Strike(1, "KILL", 0.5, Endless({"--checkpoint-every", "7"}));
    ASSERT_EQ(run.exit_code, 128 + 9) << run.err;
    ExpectTheUnbrokenModel();
  }
}

TEST_F(Faults, TheLauncherRestartsAfterARankDies) {
  const ProgramResult run =
      Launch("KILL", Endless({"--checkpoint-every", "0.02s", "--max-seconds", "1.5"}));
  ASSERT_EQ(run.exit_code, 0) << run.err;
  EXPECT_EQ(Occurrences(run.err, "restart 1 of 3"), 1);
}

TEST_F(Faults, TheLauncherRestartsAfterARankStopsAnswering) {
  const ProgramResult run =
      Launch("STOP", Endless({"--checkpoint-every", "0.02s", "--max-seconds", "1.5"}));
  ASSERT_EQ(run.exit_code, 0) << run.err;
  EXPECT_EQ(Occurrences(run.err, "timed out"), 1);
  EXPECT_EQ(Occurrences(run.err, "restart 1 of 3"), 1);
}

TEST_F(Faults, TheLauncherDoesNotRetryBadInput) {
  const ProgramResult run = Launch("KILL", Endless({"--loss", "none"}));
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_EQ(Occurrences(run.err, "unisum: "), 1) << run.err;
}

}  // namespace
}  // namespace unisum
