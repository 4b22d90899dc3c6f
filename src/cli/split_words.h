#pragma once

#include <span>
#include <string>
#include <vector>

#include "command_table.h"

namespace unisum::cli {

struct GivenOption {
  const Option* option = nullptr;
  std::string text;  // Empty for a flag.
};

struct SplitLine {
  std::vector<GivenOption> options;  // One that is repeated keeps the order of its values.
  std::vector<std::string> unknown_options;
  std::vector<std::string> operands;
};

// Sorts a command's words into options and operands. Throws InputError for a missing value.
SplitLine SplitWords(std::span<const OptionGroup> groups, std::span<const std::string> words);

}  // namespace unisum::cli
