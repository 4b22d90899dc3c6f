#pragma once

#include <string>

#include "command_table.h"

namespace unisum::cli {

// One line, such as "unisum train DATA [options]".
std::string Usage(const Command& command);

std::string ProgramHelp();
std::string CommandHelp(const Command& command);

}  // namespace unisum::cli
