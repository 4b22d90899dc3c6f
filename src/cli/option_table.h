// The command line as data. The parser and the help are both made from these tables.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "arguments.h"
#include "option_value.h"
#include "unisum/cluster.h"

namespace unisum::cli {

class Console;

// Commands as bits, so that an option can name all that take it.
enum CommandBit : unsigned char {
  kTrain = 1 << 0,
  kPredict = 1 << 1,
  kEvaluate = 1 << 2,
  kConvert = 1 << 3,
  kInspect = 1 << 4,
  kCompare = 1 << 5,
  kTune = 1 << 6,
  kExport = 1 << 7,
  kRunning = kTrain | kCompare,  // They take any problem, and trace their runs.
  kFitting = kRunning | kTune,
  kReading = kFitting | kPredict | kEvaluate | kConvert | kInspect,
  kEveryCommand = kReading | kExport,
};

struct Operand {
  std::string_view name;
  std::string Arguments::*field;
};

struct Command {
  CommandBit bit;
  std::string_view name;
  void (*run)(const Cluster& cluster, const Arguments& arguments, Console& console);
  std::vector<Operand> operands;
  std::string_view summary;
  std::string_view description;
  std::vector<std::string_view> examples;
};

struct Option {
  unsigned commands;
  std::string_view name;
  std::string_view placeholder;  // Empty for a flag.
  std::string_view help;
  std::string_view fallback;  // The default, in words; empty if there is nothing to say.
  void (*store)(Arguments& arguments, const OptionValue& value);
  std::string_view short_name = {};
};

struct OptionGroup {
  std::string_view title;
  std::vector<Option> options;
};

std::span<const Command> Commands();

// The options that `command` takes, in the order of its help.
std::vector<OptionGroup> OptionsOf(const Command& command);

}  // namespace unisum::cli
