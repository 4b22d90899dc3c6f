#include "support/messages.h"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "helpers/thread_communicator.h"

namespace unisum {
namespace {

struct Note {
  std::string text;
  std::vector<double> values;

  bool operator==(const Note&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& text;
    archive& values;
  }
};

// Of a different length on each rank.
Note NoteOf(int rank) { return {"rank " + std::to_string(rank), std::vector(3 - rank, 0.1)}; }

RC_GTEST_PROP(Messages, DecodeToWhatWasEncoded,
              (const std::string& text, const std::vector<double>& values)) {
  const Note note{text, values};
  RC_ASSERT(Decode<Note>(Encode(note)) == note);
}

TEST(Messages, AreRefusedWhenCutShort) {
  std::string bytes = Encode(NoteOf(0));
  bytes.pop_back();
  EXPECT_THROW(Decode<Note>(bytes), boost::archive::archive_exception);
}

TEST(BroadcastMessage, GivesEveryRankTheCoordinators) {
  for (const int ranks : {1, 4}) {
    OnRanks(ranks, [](Comm& team) {
      Note note = NoteOf(team.rank());
      BroadcastMessage(team, note);
      EXPECT_EQ(note, NoteOf(0));
    });
  }
}

TEST(AllGatherMessages, ListsThemInRankOrder) {
  OnRanks(3, [](Comm& team) {
    EXPECT_THAT(AllGatherMessages(team, NoteOf(team.rank())),
                testing::ElementsAre(NoteOf(0), NoteOf(1), NoteOf(2)));
  });
}

}  // namespace
}  // namespace unisum
