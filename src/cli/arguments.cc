#include "arguments.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "command_table.h"
#include "split_words.h"
#include "unisum/errors.h"

namespace unisum::cli {
namespace {

// Levenshtein's distance, a row of the table at a time.
std::size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == to[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

// Offers the name that `word` is a slip or an abbreviation for, or else gives other advice.
std::string Advice(std::string_view word, std::span<const std::string_view> names,
                   const std::string& otherwise) {
  const auto distance = [&](std::string_view name) -> std::size_t {
    const bool abridged = word.size() > 3 && (name.starts_with(word) || word.starts_with(name));
    return abridged ? 1 : EditDistance(word, name);
  };
  const std::string_view nearest = std::ranges::min(names, {}, distance);
  const std::size_t allowed = word.size() > 4 ? 2 : 1;
  return distance(nearest) <= allowed ? fmt::format("did you mean {}?", nearest) : otherwise;
}

std::vector<std::string_view> CommandNames() {
  std::vector<std::string_view> names;
  for (const Command& command : Commands()) names.push_back(command.name);
  return names;
}

std::vector<std::string_view> OptionNames(const Command& command) {
  std::vector<std::string_view> names;
  for (const OptionGroup& group : OptionsOf(command.bit)) {
    for (const Option& option : group.options) names.push_back(option.name());
  }
  return names;
}

std::string ListCommands() {
  return fmt::format("start with one of {}, or see unisum --help", fmt::join(CommandNames(), ", "));
}

const Command& FindCommand(std::string_view name) {
  for (const Command& command : Commands()) {
    if (command.name == name) return command;
  }
  throw InputError(
      fmt::format("unknown command '{}'; {}", name, Advice(name, CommandNames(), ListCommands())));
}

[[noreturn]] void RefuseOption(const Command& command, std::string_view word) {
  const std::string_view name = word.substr(0, word.find('='));
  for (const Command& other : Commands()) {
    if (std::ranges::count(OptionNames(other), name) == 0) continue;
    throw InputError(
        fmt::format("{} is an option of {}, not of {}", name, other.name, command.name));
  }
  const std::string see_help = fmt::format("see unisum {} --help", command.name);
  throw InputError(
      fmt::format("unknown option {}; {}", name, Advice(name, OptionNames(command), see_help)));
}

void StoreOperands(const Command& command, std::span<const std::string> words,
                   Arguments& arguments) {
  const std::size_t expected = command.operands.size();
  if (words.size() > expected) {
    throw InputError(
        fmt::format("unexpected argument '{}'; usage: {}", words[expected], Usage(command)));
  }
  for (std::size_t i = 0; i < expected; ++i) {
    const Operand& operand = command.operands[i];
    if (i >= words.size() || words[i].empty()) {
      throw InputError(fmt::format("{} is missing; usage: {}", operand.name, Usage(command)));
    }
    arguments.*operand.field = words[i];
  }
}

// Single precision moves the optimum by about 1e-7, which only a loose tolerance can overlook.
std::string DefaultPrecision(const Command& command, double tol) {
  const bool loose = (command.bit & kFitting) != 0 && (tol <= 0 || tol >= 1e-6);
  return loose || command.bit == kInspect ? "auto" : "double";
}

Arguments ParseCommand(const Command& command, std::span<const std::string> words) {
  const std::vector<OptionGroup> groups = OptionsOf(command.bit);
  const SplitLine line = SplitWords(groups, words);

  Arguments arguments;
  arguments.command = &command;
  arguments.reading.precision.clear();
  if (command.bit == kCompare) arguments.training = arguments.comparing.shared;
  for (const auto& [option, text] : line.options) option->Read({option->name(), text}, arguments);
  if (arguments.help) return arguments;

  arguments.reading.threads = arguments.training.cluster.threads;
  arguments.reading.problem = arguments.training.problem.kind;
  if (!line.unknown_options.empty()) RefuseOption(command, line.unknown_options.front());
  StoreOperands(command, line.operands, arguments);
  for (const auto& [option, text] : line.options) {
    if (!option->methods()) option->Check(arguments);  // Else an entry of --methods may replace it.
  }
  if (arguments.test.empty() && !(arguments.test_features.empty() && arguments.test_label.empty()))
    throw InputError("--test-features and --test-label need --test DATA");
  if (arguments.reading.precision.empty()) {
    arguments.reading.precision = DefaultPrecision(command, arguments.training.stopping.tol);
  }
  return arguments;
}

}  // namespace

Arguments ParseArguments(std::span<const std::string> words) {
  if (words.empty()) throw InputError("no command; " + ListCommands());
  const std::string& first = words.front();
  Arguments arguments;
  arguments.version = first == "--version";
  arguments.help = first == "--help" || first == "-h" || first == "help";
  if (arguments.help && words.size() > 1) arguments.command = &FindCommand(words[1]);
  if (arguments.help || arguments.version) return arguments;
  return ParseCommand(FindCommand(first), words.subspan(1));
}

}  // namespace unisum::cli
