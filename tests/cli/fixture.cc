#include "cli/fixture.h"

#include <fmt/core.h>

#include <cmath>
#include <iterator>
#include <sstream>

namespace unisum {

int Occurrences(std::string_view text, std::string_view part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string_view::npos; at = text.find(part, at + 1)) {
    ++count;
  }
  return count;
}

std::vector<std::string> Lines(const std::string& text) {
  std::istringstream stream(text);
  std::vector<std::string> lines;
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::vector<double> Numbers(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<double>(stream), {}};
}

std::string TwoClassRows(int count) {
  std::string text;
  for (int i = 0; i < count; ++i) {
    const double a = std::sin(i);
    const double b = std::cos(3.0 * i);
    const bool positive = (a + 0.5 * b > 0) != (i % 10 == 0);
    text += fmt::format("{} 1:{:.3f} 2:{:.3f} 3:{}\n", positive ? "+1" : "-1", a, b, 1 + i % 3);
  }
  return text;
}

std::string CommandTest::Output(const Words& words) {
  const ProgramResult result = Unisum(words);
  EXPECT_EQ(result.exit_code, 0) << result.err;
  return result.out;
}

Json CommandTest::JsonOutput(Words words) {
  words.emplace_back("--json");
  return Json::parse(Output(words));  // Throws on anything after the object.
}

void CommandTest::ExpectFailure(int exit_code, const Words& words, const Words& parts) {
  const ProgramResult result = Unisum(words);
  SCOPED_TRACE(testing::PrintToString(words) + '\n' + result.err);
  EXPECT_EQ(result.exit_code, exit_code);
  EXPECT_EQ(result.out, "");
  EXPECT_EQ(Occurrences(result.err, "MPI_ABORT"), 0);
  constexpr std::string_view kPrefix = "unisum: error: ";
  ASSERT_EQ(Occurrences(result.err, kPrefix), 1);
  const std::string message = Lines(result.err.substr(result.err.find(kPrefix))).front();
  for (const std::string& part : parts) EXPECT_THAT(message, testing::HasSubstr(part));
}

}  // namespace unisum
