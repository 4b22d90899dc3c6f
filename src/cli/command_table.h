// The commands as data. The parser and the help are made from them, and from the table of options.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "arguments.h"
#include "console.h"
#include "unisum/cluster.h"

namespace unisum::cli {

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

// Each is collective, and reports a failure by throwing on every rank.
void RunTrain(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunPredict(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunEvaluate(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunTune(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunCompare(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunConvert(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunExport(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunInspect(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunExample(const Cluster& cluster, const Arguments& arguments, Console& console);

// One line, such as "unisum train DATA [options]".
std::string Usage(const Command& command);

std::string ProgramHelp();
std::string CommandHelp(const Command& command);

}  // namespace unisum::cli
