#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace unisum::cli {

// Whether what is written to standard error ends up on a terminal, through mpirun or directly.
bool ErrorsReachTerminal();

// Whether mpirun passes standard output on to a terminal.
bool LauncherShowsOutput();

// Whether a launcher itself started this process, as a rank other than the first. A command that
// starts no MPI then leaves the talking to that one.
bool IsLaterRank();

std::size_t TerminalWidth();

// `text` with control characters and bytes that are not UTF-8 spelled as \xNN.
std::string Printable(std::string_view text);

}  // namespace unisum::cli
