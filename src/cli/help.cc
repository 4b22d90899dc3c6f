#include "command_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace unisum::cli {
namespace {

constexpr std::size_t kPageWidth = 80;
constexpr std::size_t kHelpColumn = 27;

// `lead`, then `text` filled between column `indent` and the edge of the page. A lead that
// reaches that column gets a line of its own.
std::string Paragraph(std::string_view lead, std::size_t indent, std::string_view text) {
  std::string page;
  if (!lead.empty() && lead.size() >= indent) page.append(std::exchange(lead, "")) += '\n';
  std::string line = fmt::format("{:{}}", lead, indent);
  for (bool first = true; !text.empty(); first = false) {
    const std::string_view word = text.substr(0, text.find(' '));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    if (line.size() + 1 + word.size() > kPageWidth) {
      page += line + '\n';
      line.assign(indent, ' ');
    } else if (!first) {
      line += ' ';
    }
    line += word;
  }
  return page + line + '\n';
}

std::string Synopsis(const Command& command) {
  std::string synopsis(command.name);
  for (const Operand& operand : command.operands) synopsis.append(" ").append(operand.name);
  return synopsis;
}

std::string OptionHelp(const Option& option) {
  const std::string names =
      fmt::format("  {}{}{} {}", option.short_name(), option.short_name().empty() ? "" : ", ",
                  option.name(), option.placeholder());
  if (option.fallback().empty()) return Paragraph(names, kHelpColumn, option.help());
  const std::string fallback = fmt::format("[default: {}]", option.fallback());
  const std::string both = fmt::format("{} {}", option.help(), fallback);
  if (kHelpColumn + both.size() <= kPageWidth) return Paragraph(names, kHelpColumn, both);
  return Paragraph(names, kHelpColumn, option.help()) + Paragraph("", kHelpColumn, fallback);
}

}  // namespace

std::string Usage(const Command& command) { return "unisum " + Synopsis(command) + " [options]"; }

std::string ProgramHelp() {
  std::string page =
      "Usage: unisum COMMAND ... [options]\n\n"
      "Trains models on one core or on a cluster. It runs alone, or under mpirun or\n"
      "srun with the same arguments.\n\nCommands:\n";
  for (const Command& command : Commands()) {
    page += Paragraph("  " + Synopsis(command), kHelpColumn, command.summary);
  }
  page += "\nOptions:\n";
  page += Paragraph("  -h, --help", kHelpColumn, "print this help; after a command, its options");
  page += Paragraph("  --version", kHelpColumn, "print the version");
  page += "\nExamples:\n";
  for (const Command& command : Commands()) page += fmt::format("  {}\n", command.examples.front());
  return page +
         "\nExit codes: 0 finished, 1 failed at run time, 2 bad usage or bad input,\n75 stopped by "
         "a signal after a checkpoint.\n";
}

std::string CommandHelp(const Command& command) {
  std::string page = "Usage: " + Usage(command) + "\n\n" + Paragraph("", 0, command.description);
  for (const OptionGroup& group : OptionsOf(command.bit)) {
    page += fmt::format("\n{}:\n", group.title);
    for (const Option& option : group.options) page += OptionHelp(option);
  }
  page += "\nExamples:\n";
  for (const std::string_view example : command.examples) page += fmt::format("  {}\n", example);
  return page;
}

}  // namespace unisum::cli
