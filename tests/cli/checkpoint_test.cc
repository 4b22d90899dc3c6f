#include <filesystem>

#include "cli/fixture.h"
#include "data/io/hdf5.h"

namespace unisum {
namespace {

class Checkpoints : public CommandTest {
 protected:
  Words Train(const Words& more, const std::string& rows = "") const {
    Words words = {"train", rows.empty() ? data : rows, "--checkpoint", checkpoint, "--tol", "0"};
    words.insert(words.end(), {"--method", "sgd", "--iterations", "10"});
    words.insert(words.end(), more.begin(), more.end());
    return words;
  }

  std::string data = folder.Write("data.svm", TwoClassRows(60));
  std::string checkpoint = folder.Path("run.h5");
};
ON_ONE_AND_THREE_RANKS(Checkpoints);

TEST_P(Checkpoints, AnotherRunIsRefusedByNameAndTheFileKept) {
  EXPECT_TRUE(JsonOutput(Train({"--resume"}))["resumed_at"].is_null());
  const std::string saved = ReadFile(checkpoint);
  ExpectFailure(2, Train({}), {checkpoint, "add --resume"});
  ExpectFailure(2, Train({"--resume", "--loss", "hinge"}), {"--loss is logistic", "hinge"});
  ExpectFailure(2, Train({"--resume", "--l2", "0.5"}), {"--l2", "0.5"});
  ExpectFailure(2, Train({"--resume", "--method", "svrg"}), {"--method is sgd", "svrg"});
  const std::string other = folder.Write("other.svm", TwoClassRows(59) + "+1 1:7 2:1 3:2\n");
  ExpectFailure(2, Train({"--resume"}, other), {"fingerprint of the data"});
  EXPECT_TRUE(ReadFile(checkpoint) == saved);
}

TEST_P(Checkpoints, ADamagedOneFallsBackOnThePreviousOrIsRefused) {
  Output(Train({"--checkpoint-every", "4"}));
  std::string bytes = ReadFile(checkpoint);
  bytes[bytes.size() - 100] ^= 1;
  folder.Write("run.h5", bytes);
  const ProgramResult run = Unisum(Train({"--resume", "--json"}));
  EXPECT_EQ(Occurrences(run.err, "is damaged"), 1);
  EXPECT_EQ(Json::parse(run.out)["resumed_at"], 8);

  std::filesystem::resize_file(checkpoint, 1000);
  std::filesystem::resize_file(checkpoint + ".previous", 0);
  ExpectFailure(2, Train({"--resume"}), {checkpoint, "truncated"});
}

TEST_P(Checkpoints, ANewerFormatAndAnUnwritablePathAreRefused) {
  {
    const hdf5::File file = hdf5::File::Create(checkpoint);
    file.SetText("kind", "checkpoint");
    file.SetInteger("format_version", 3);
  }
  ExpectFailure(2, Train({"--resume"}), {"format_version 3"});
  ExpectFailure(2, Train({"--checkpoint", folder.Path("no/place")}), {"cannot write"});
}

TEST_P(Checkpoints, ServeAsModelsAndKeepTheTrace) {
  const std::string model = folder.Path("model.h5");
  Output(Train({"--iterations", "150", "--trace", folder.Path("first")}));
  Output(Train({"--iterations", "200", "--trace", folder.Path("second"), "--resume", "-o", model}));
  EXPECT_EQ(Lines(folder.Read("second")).at(2), Lines(folder.Read("first")).at(2));
  const Json facts = JsonOutput({"inspect", checkpoint});
  EXPECT_EQ(facts["kind"], "checkpoint");
  EXPECT_EQ(facts["iterations"], 200);
  EXPECT_EQ(Output({"predict", checkpoint, data, "--probabilities"}),
            Output({"predict", model, data, "--probabilities"}));
  // The two commands add the rows' losses in different orders.
  EXPECT_DOUBLE_EQ(JsonOutput({"train", data, "--init", checkpoint, "--method", "sgd", "--epochs",
                               "0"})["objective"],
                   JsonOutput({"evaluate", model, data})["objective"]);
}

// A limit on the size of files fails writes as a full disk does.
TEST(FullDisk, LeavesTheLastCheckpointWhole) {
  const TempFolder folder;
  const Words words = {"train", folder.Write("data", TwoClassRows(60)), "--checkpoint",
                       folder.Path("run"), "--resume"};
  ASSERT_EQ(RunUnisum(1, words).exit_code, 0);
  const std::string saved = folder.Read("run");
  Words limited = {"sh", "-c", "trap '' XFSZ; ulimit -f 8; exec \"$@\"", "sh", UnisumPath()};
  limited.insert(limited.end(), words.begin(), words.end());
  const ProgramResult run = RunProgram(limited);
  EXPECT_EQ(run.exit_code, 1);
  EXPECT_EQ(Occurrences(run.err, "File too large"), 1) << run.err;
  EXPECT_TRUE(folder.Read("run") == saved);
}

}  // namespace
}  // namespace unisum
