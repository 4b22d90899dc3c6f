// What the tests of the commands share.
#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "helpers/run_program.h"
#include "helpers/temp_folder.h"

namespace unisum {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

inline Words operator+(Words left, const Words& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

int Occurrences(std::string_view text, std::string_view part);
std::vector<std::string> Lines(const std::string& text);
std::vector<double> Numbers(const std::string& text);

// LIBSVM rows with three features and the labels -1 and +1, which no plane separates.
std::string TwoClassRows(int count);

// The parameter is the number of ranks.
class CommandTest : public testing::TestWithParam<int> {
 protected:
  static ProgramResult Unisum(const Words& words) { return RunUnisum(GetParam(), words); }

  // Each expects the exit code 0, and returns standard output.
  static std::string Output(const Words& words);
  static Json JsonOutput(Words words);

  // Expects the exit code, no output, and a single error message that holds all of `parts`.
  static void ExpectFailure(int exit_code, const Words& words, const Words& parts);

  TempFolder folder;
};

}  // namespace unisum

#define ON_ONE_AND_THREE_RANKS(Suite) \
  INSTANTIATE_TEST_SUITE_P(Ranks, Suite, testing::Values(1, 3), testing::PrintToStringParamName())
