// The commands as data. The parser and the help are made from them, and from the table of options.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "arguments.h"
#include "unisum/cluster.h"

namespace unisum::cli {

class Console;

struct Operand {
  std::string_view name;
  std::string Arguments::*field;
};

struct Command {
  Taker bit;
  std::string_view name;
  void (*run)(const Cluster& cluster, const Arguments& arguments, Console& console);
  std::vector<Operand> operands;
  std::string_view summary;
  std::string_view description;
  std::vector<std::string_view> examples;
};

std::span<const Command> Commands();

}  // namespace unisum::cli
