// Usage: write_manual MAN_PAGE BASH_COMPLETION REFERENCE_PAGE PYTHON_PARAMETERS.
// Each follows from the tables of commands and options. The build runs it.
#include <fmt/format.h>
#include <fmt/os.h>

#include <fmt/ranges.h>
#include <algorithm>

#include "command_table.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

std::string Roff(std::string_view text) {
  std::string escaped = "\\&";  // A leading point or quote would start a request.
  for (const char letter : text)
    escaped += letter == '-' ? "\\-" : letter == '\\' ? "\\e" : std::string(1, letter);
  return escaped;
}

std::string ManualOf(const Command& command) {
  std::string page = fmt::format(".SH {}", command.name);
  for (const Operand& operand : command.operands) page += fmt::format(" {}", operand.name);
  page += fmt::format("\n{}\n.PP\n.EX\n", Roff(command.description));
  for (const std::string_view example : command.examples) page += Roff(example) + '\n';
  page += ".EE\n";
  for (const OptionGroup& group : OptionsOf(command.bit)) {
    page += fmt::format(".SS {}\n", Roff(group.title));
    for (const Option& option : group.options) {
      page += fmt::format(".TP\n\\fB{}{}\\fR \\fI{}\\fR\n{}\n",
                          option.short_name().empty() ? "" : Roff(option.short_name()) + ", ",
                          Roff(option.name()), Roff(option.placeholder()), Roff(option.help()));
      if (!option.fallback().empty())
        page += fmt::format("Default: {}.\n", Roff(option.fallback()));
    }
  }
  return page;
}

std::string ManualPage() {
  std::string page = fmt::format(R"(.TH UNISUM 1 "" "unisum {}"
.SH NAME
unisum \- train models on one core or on a cluster
.SH SYNOPSIS
.B unisum
.I COMMAND
\&... [options]
.SH DESCRIPTION
It runs alone, or under mpirun or srun with the same arguments.
.B unisum \-\-version
prints the version.
)",
                                 Version());
  for (const Command& command : Commands())
    page += fmt::format(".TP\n.B {}\n{}\n", command.name, Roff(command.summary));
  for (const Command& command : Commands()) page += ManualOf(command);
  return page +
         ".SH EXIT STATUS\n0 finished, 1 failed at run time, 2 bad usage or bad input, 75 stopped "
         "by a signal after a checkpoint.\n";
}

std::string Completion() {
  std::string names;
  std::string choices;
  std::string options;
  for (const Command& command : Commands()) {
    names += fmt::format("{} ", command.name);
    options += fmt::format("    {}:*:-*) words='", command.name);
    for (const OptionGroup& group : OptionsOf(command.bit)) {
      for (const Option& option : group.options) {
        options += fmt::format("{} ", option.name());
        if (const auto words = option.Choices(); !words.empty())
          choices += fmt::format("    {}:{}:*) words='{}' ;;\n", command.name, option.name(),
                                 fmt::join(words, " "));
      }
    }
    options += "' ;;\n";
  }
  return fmt::format(R"sh(_unisum() {{
  local words=
  case ${{COMP_WORDS[1]}}:$3:$2 in
{}{}  esac
  if ((COMP_CWORD == 1)); then words='{}--help --version'; fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}}
complete -o default -F _unisum unisum
)sh",
                     choices, options, names);
}

std::string Markdown(std::string_view text, std::string_view specials = "|*<_[") {
  std::string escaped;
  for (const char letter : text)
    (escaped += specials.find(letter) != specials.npos ? "\\" : "") += letter;
  return escaped;
}

std::string ReferencePage() {
  std::string page = R"(# Options

The build writes this page from the table of options in the source.
An option given twice takes its last value, but lists of columns, missing words, steps and penalties add up.
A resumed run must have the same rows, and the same values of the options that are marked as fixed.
)";
  for (const OptionGroup& group : OptionsOf(kEveryCommand)) {
    page += fmt::format(
        "\n## {}\n\n| option | meaning | default | commands | on resuming "
        "|\n|---|---|---|---|---|\n",
        group.title);
    for (const Option& option : group.options) {
      std::vector<std::string_view> takers;
      for (const Command& command : Commands()) {
        if (option.TakenBy(command.bit)) takers.push_back(command.name);
      }
      page +=
          fmt::format("| `{}{}{}` | {} | {} | {} | {} |\n", option.name(),
                      option.placeholder().empty() ? "" : " ", Markdown(option.placeholder(), "|"),
                      Markdown(option.help()), Markdown(option.fallback()), fmt::join(takers, ", "),
                      option.fixed() ? "fixed" : "");
    }
  }
  return page;
}

std::string PythonName(const Option& option) {
  std::string name(option.name().substr(2));
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string PythonType(const Option& option) {
  const std::string_view placeholder = option.placeholder();
  if (placeholder.empty()) return "bool";
  if (placeholder == "FILE" || placeholder == "MODEL") return "Path | None";
  const auto name = [&]<class Type>(Type* /*value*/) -> std::string {
    if (std::is_same_v<Type, std::string>) return "str";
    if (std::is_same_v<Type, std::vector<int>>) return "Sequence[int]";
    if (std::is_same_v<Type, std::vector<double>>) return "Sequence[float]";
    const bool real = std::is_same_v<Type, double> || std::is_same_v<Type, std::optional<double>>;
    return std::string(real ? "float" : "int") +
           (placeholder.find('|') != placeholder.npos ? " | str" : "");
  };
  return std::visit(name, option.ValueIn({})) + " | None";
}

std::string PythonParameters() {
  std::string keywords;
  std::string fields;
  std::vector<std::string> flags;
  for (const Option& option : EveryOption()) {
    if (!option.TakenBy(kTrain)) continue;
    const bool flag = option.placeholder().empty();
    const std::string line = fmt::format("    {}: {}", PythonName(option), PythonType(option));
    if (flag) flags.push_back(PythonName(option));
    if (option.TakenBy(kMinimize)) keywords += line + '\n';
    if (option.TakenBy(kEstimators))
      fields += fmt::format("{} = {}\n    \"\"\"{}\"\"\"\n", line, flag ? "False" : "None",
                            option.help());
  }
  return fmt::format(R"("""The build writes this file from the table of options."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

Path = str | os.PathLike[str]

FLAGS = {}
CLASS_LOSSES = {}
PROBABILISTIC_LOSSES = {}


class Options(TypedDict, total=False):
    """Each is the command line's option of the same name. None takes its default."""

{}

@dataclass(kw_only=True, repr=False, eq=False)
class Parameters:
{})",
                     flags, ClassLosses(false), ClassLosses(true), keywords, fields);
}

}  // namespace
}  // namespace unisum::cli

int main(int argc, char** argv) try {
  if (argc != 5) return 2;
  fmt::output_file(argv[1]).print("{}", unisum::cli::ManualPage());
  fmt::output_file(argv[2]).print("{}", unisum::cli::Completion());
  fmt::output_file(argv[3]).print("{}", unisum::cli::ReferencePage());
  fmt::output_file(argv[4]).print("{}", unisum::cli::PythonParameters());
} catch (const std::exception& error) {
  std::fprintf(stderr, "write_manual: %s\n", error.what());
  return 1;
}
