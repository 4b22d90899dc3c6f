#include "data/formats/libsvm/tokens.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <random>
#include <string>

namespace unisum::libsvm {
namespace {

std::string RandomText(std::mt19937& random, std::string_view alphabet, std::size_t length) {
  std::string text(length, ' ');
  for (char& c : text) c = alphabet[random() % alphabet.size()];
  return text;
}

// Whether the fast path takes the word. If it does, it must agree with the C library.
bool TakenExactly(const std::string& word) {
  const std::string margin(64, '7');
  const std::string line = margin + word + "\n" + margin;
  const char* first = &line[margin.size()];
  Entry entry;
  const char* end = ReadUsualEntry(first, entry);
  if (end == nullptr) return false;
  char* after = nullptr;
  EXPECT_EQ(entry.index, std::strtoul(first, &after, 10)) << word;
  EXPECT_EQ(*after, ':') << word;
  EXPECT_EQ(entry.value, std::strtod(after + 1, &after)) << word;
  EXPECT_EQ(end, after) << word;
  EXPECT_EQ(end, first + word.size()) << word;
  return true;
}

TEST(UsualEntry, TakesWhatPrintfWritesAndRoundsItCorrectly) {
  std::mt19937 random(1);
  std::uniform_real_distribution exponent(-3.9, 0.9);
  for (int trial = 0; trial < 100'000 && !HasFailure(); ++trial) {
    const double value = (trial % 3 == 0 ? -1 : 1) * std::pow(10, exponent(random));
    const std::string word = fmt::format("{}:{:.{}g}", random() % 1'000'000, value, 1 + trial % 17);
    EXPECT_TRUE(TakenExactly(word)) << word;
  }
}

TEST(UsualEntry, IsExactAtEveryLengthOfEachPart) {
  std::mt19937 random(2);
  int taken = 0;
  for (int trial = 0; trial < 200'000 && !HasFailure(); ++trial) {
    const std::string_view digits = trial % 2 == 0 ? "0123456789" : "00000009";
    const std::string word = fmt::format(
        "{}:{}{}.{}", RandomText(random, digits, random() % 11), trial % 3 == 0 ? "-" : "",
        RandomText(random, digits, random() % 11), RandomText(random, digits, random() % 32));
    taken += TakenExactly(word) ? 1 : 0;
  }
  EXPECT_GT(taken, 20'000);  // A word that the fast path leaves is not compared.
}

TEST(UsualEntry, TakesNoMalformedWord) {
  std::mt19937 random(3);
  int taken = 0;
  for (int trial = 0; trial < 200'000 && !HasFailure(); ++trial) {
    taken += TakenExactly(RandomText(random, "0119::..-+e/\xB1", 1 + random() % 8)) ? 1 : 0;
  }
  EXPECT_GT(taken, 100);  // Some of the words are well formed.
}

TEST(Digits, VectorCodeMatchesPlainCode) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 10'000; ++trial) {
    std::string bytes(32, ' ');
    for (char& c : bytes) c = static_cast<char>(random());
    ASSERT_EQ(digits::NonDigits(bytes.data()), digits::plain::NonDigits(bytes.data()));

    const unsigned count = random() % 17;
    const unsigned places = random() % (count + 1);
    std::string number = RandomText(random, "0123456789", 32);
    number[31 - places] = '.';
    ASSERT_EQ(digits::AroundPoint(number.data() + 32, count, places),
              digits::plain::AroundPoint(number.data() + 32, count, places));
  }
}

}  // namespace
}  // namespace unisum::libsvm
