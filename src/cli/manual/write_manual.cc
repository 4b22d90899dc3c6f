// Usage: write_manual MAN_PAGE BASH_COMPLETION. The build runs it.
#include <fmt/format.h>
#include <fmt/os.h>

#include <algorithm>

#include "option_table.h"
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
  for (const OptionGroup& group : OptionsOf(command)) {
    page += fmt::format(".SS {}\n", Roff(group.title));
    for (const Option& option : group.options) {
      page += fmt::format(".TP\n\\fB{}{}\\fR \\fI{}\\fR\n{}\n",
                          option.short_name.empty() ? "" : Roff(option.short_name) + ", ",
                          Roff(option.name), Roff(option.placeholder), Roff(option.help));
      if (!option.fallback.empty()) page += fmt::format("Default: {}.\n", Roff(option.fallback));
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

// The words of a placeholder such as "relu|elu"; empty for one such as "N|full".
std::string ChoicesOf(const Option& option) {
  std::string words(option.placeholder);
  if (std::ranges::any_of(words, [](char letter) { return letter >= 'A' && letter <= 'Z'; }))
    return "";
  std::ranges::replace(words, '|', ' ');
  return words;
}

std::string Completion() {
  std::string names;
  std::string choices;
  std::string options;
  for (const Command& command : Commands()) {
    names += fmt::format("{} ", command.name);
    options += fmt::format("    {}:*:-*) words='", command.name);
    for (const OptionGroup& group : OptionsOf(command)) {
      for (const Option& option : group.options) {
        options += fmt::format("{} ", option.name);
        if (const std::string words = ChoicesOf(option); !words.empty())
          choices += fmt::format("    {}:{}:*) words='{}' ;;\n", command.name, option.name, words);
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

}  // namespace
}  // namespace unisum::cli

int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  fmt::output_file(argv[1]).print("{}", unisum::cli::ManualPage());
  fmt::output_file(argv[2]).print("{}", unisum::cli::Completion());
} catch (const std::exception& error) {
  std::fprintf(stderr, "write_manual: %s\n", error.what());
  return 1;
}
