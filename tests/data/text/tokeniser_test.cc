#include "data/text/tokeniser.h"

#include <gmock/gmock.h>
#include <utf8proc.h>

#include <random>

#include "data/io/encoding.h"

namespace unisum {
namespace {

using testing::ElementsAre;
using Words = std::vector<std::string>;

Words WordsOf(std::string_view text) {
  Documents documents;
  Tokeniser tokeniser;
  tokeniser.Start(documents);
  tokeniser.Add(text);
  Words words;
  for (const std::uint32_t code : documents[0]) words.emplace_back(documents.words[code]);
  return words;
}

std::string InForm(decltype(&utf8proc_NFC) form, const std::string& text) {
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> result(
      form(reinterpret_cast<const std::uint8_t*>(text.c_str())), std::free);
  return reinterpret_cast<const char*>(result.get());
}

// Mostly from the blocks where letters, marks and compatibility forms meet.
std::string RandomText(unsigned seed) {
  constexpr auto kRanges = std::to_array<std::array<int, 2>>({{' ', ' '},
                                                              {'a', 'z'},
                                                              {'A', 'Z'},
                                                              {1, 0x7F},
                                                              {0xA0, 0x24F},
                                                              {0x300, 0x52F},
                                                              {0x900, 0x97F},
                                                              {0xE00, 0xE7F},
                                                              {0x1E00, 0x21FF},
                                                              {0x3000, 0x33FF},
                                                              {0xAC00, 0xD7A3},
                                                              {0xFB00, 0xFFEF},
                                                              {0x10000, 0x1FFFF}});
  std::mt19937 random(seed);
  std::string text;
  for (unsigned left = random() % 30; left > 0; --left) {
    const auto [low, high] = kRanges[random() % kRanges.size()];
    std::array<std::uint8_t, 4> bytes{};
    const auto size =
        utf8proc_encode_char(low + static_cast<int>(random() % (high - low + 1)), bytes.data());
    text.append(bytes.begin(), bytes.begin() + size);
  }
  return text;
}

constexpr unsigned kTexts = 20'000;

TEST(Tokeniser, FindsWordsInManyScripts) {
  EXPECT_THAT(WordsOf("It's a <b>GOOD</b> x_1, 3.14!"), ElementsAre("it", "good", "x_1", "14"));
  EXPECT_THAT(WordsOf("Straße—ÉTÉ l’été ΟΔΟΣ"), ElementsAre("strasse", "été", "été", "οδοσ"));
  EXPECT_THAT(WordsOf("ﬁn ＡＢ ㎒ co\u00ADop"), ElementsAre("fin", "ab", "mhz", "coop"));
  EXPECT_THAT(WordsOf("हिन्दी 한국어"), ElementsAre("हिन्दी", "한국어"));
  EXPECT_THAT(WordsOf("价格ok。ดี😀"), ElementsAre("价", "格", "ok", "ดี"));
}

TEST(Tokeniser, PassesOverEncodedData) {
  const std::string longest(Tokeniser::kLongestWord, 'a');
  EXPECT_THAT(WordsOf(longest + " b" + longest), ElementsAre(longest));
}

TEST(Tokeniser, TakesAnEndlessRunOfMarksInLinearTime) {
  std::string text = "ab";
  for (int pair = 0; pair < 1'000'000; ++pair) text += "\u0301\u0316";
  EXPECT_EQ(WordsOf(text + " cd").size(), 2);
}

TEST(Tokeniser, EveryNormalFormHasTheSameWords) {
  for (unsigned seed = 0; seed < kTexts; ++seed) {
    const std::string text = RandomText(seed);
    for (const auto form : {utf8proc_NFC, utf8proc_NFD, utf8proc_NFKC, utf8proc_NFKD})
      ASSERT_EQ(WordsOf(InForm(form, text)), WordsOf(text)) << seed << ": " << text;
  }
}

TEST(Tokeniser, AWordIsItsOwnOnlyWord) {
  std::size_t count = 0;
  for (unsigned seed = 0; seed < kTexts; ++seed) {
    for (const std::string& word : WordsOf(RandomText(seed))) {
      ASSERT_TRUE(IsUtf8(word)) << seed;
      ASSERT_THAT(WordsOf(word), ElementsAre(word)) << seed;
      ++count;
    }
  }
  EXPECT_GT(count, kTexts);
}

TEST(Tokeniser, ASpaceJoinsTheWordsOfTwoTexts) {
  for (unsigned seed = 0; seed < kTexts; seed += 2) {
    Words both = WordsOf(RandomText(seed));
    std::ranges::copy(WordsOf(RandomText(seed + 1)), std::back_inserter(both));
    ASSERT_EQ(WordsOf(RandomText(seed) + " " + RandomText(seed + 1)), both) << seed;
  }
}

}  // namespace
}  // namespace unisum
