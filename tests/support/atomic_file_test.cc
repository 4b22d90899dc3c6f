#include "support/atomic_file.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "helpers/temp_folder.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace fs = std::filesystem;

std::ptrdiff_t FilesIn(const TempFolder& folder) {
  return std::distance(fs::directory_iterator(folder.path()), {});
}

TEST(AtomicFile, TheOldContentsStayUntilTheNewAreWhole) {
  const TempFolder folder;
  const std::string path = folder.Write("model", "old");
  fs::permissions(path, fs::perms::owner_all);
  WriteAtomically(path, [&](const std::string& temporary) {
    std::ofstream(temporary) << "new";
    EXPECT_EQ(folder.Read("model"), "old");
  });
  EXPECT_EQ(folder.Read("model"), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
  EXPECT_EQ(FilesIn(folder), 1);
}

TEST(AtomicFile, AFailureLeavesNoTrace) {
  const TempFolder folder;
  const auto fail = [](const std::string& temporary) {
    std::ofstream(temporary) << "half";
    throw RunError("disk full");
  };
  EXPECT_THROW(WriteAtomically(folder.Write("model", "old"), fail), RunError);
  EXPECT_EQ(folder.Read("model"), "old");
  EXPECT_EQ(FilesIn(folder), 1);
}

TEST(AtomicFile, ALinkIsFollowed) {
  const TempFolder folder;
  fs::create_symlink(folder.Write("model", "old"), folder.Path("link"));
  WriteAtomically(folder.Path("link"),
                  [](const std::string& name) { std::ofstream(name) << "new"; });
  EXPECT_EQ(folder.Read("model"), "new");
}

TEST(AtomicFile, CheckWritableCreatesNothing) {
  const TempFolder folder;
  CheckWritable(folder.Path("model"));
  EXPECT_THROW(CheckWritable(folder.Path("absent/model")), InputError);
  EXPECT_THROW(CheckWritable(folder.path()), InputError);
  EXPECT_EQ(FilesIn(folder), 0);
}

}  // namespace
}  // namespace unisum
