// The only file that includes CLI11, which is slow to compile.
#include "split_words.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "unisum/errors.h"

namespace unisum::cli {
namespace {

void Declare(const Option& option, CLI::App& parser) {
  std::string names(option.name());
  if (!option.short_name().empty()) names.append(",").append(option.short_name());
  if (option.placeholder().empty()) {
    parser.add_flag(names);
  } else {
    parser.add_option(names)->take_last();
  }
}

// CLI11 finds these two mistakes as well, but words them for programmers.
void CheckValueCount(const Option& option, std::span<const std::string> words) {
  const std::string name(option.name());
  const auto lacks_value = [&](const std::string& spelling) {
    return InputError(spelling + " needs a value: " + std::string(option.placeholder()));
  };
  for (const std::string& word : words) {
    if (word == "--") return;
    if (option.placeholder().empty()) {
      if (word.starts_with(name + '=')) throw InputError(name + " takes no value");
    } else if (word == name + '=') {
      throw lacks_value(name);
    } else if (&word == &words.back() && !word.empty() &&
               (word == name || word == option.short_name())) {
      throw lacks_value(word);
    }
  }
}

}  // namespace

SplitLine SplitWords(std::span<const OptionGroup> groups, std::span<const std::string> words) {
  CLI::App parser;
  parser.set_help_flag();
  parser.allow_extras();
  for (const OptionGroup& group : groups) {
    for (const Option& option : group.options) {
      CheckValueCount(option, words);
      Declare(option, parser);
    }
  }
  try {
    parser.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::ParseError& error) {
    throw InputError(error.what());
  }

  SplitLine line;
  for (const OptionGroup& group : groups) {
    for (const Option& option : group.options) {
      for (const std::string& text : parser.get_option(std::string(option.name()))->results()) {
        line.options.push_back({&option, option.placeholder().empty() ? "" : text});
      }
    }
  }
  bool options_ended = false;
  for (const std::string& word : parser.remaining()) {
    if (options_ended || word == "-" || !word.starts_with('-')) {
      line.operands.push_back(word);
    } else if (word == "--") {
      options_ended = true;
    } else {
      line.unknown_options.push_back(word);
    }
  }
  return line;
}

}  // namespace unisum::cli
