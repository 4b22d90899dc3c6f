// Runs real processes, as a user would.
#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace unisum {

struct ProgramResult {
  int exit_code = 0;  // 128 plus the signal's number, if one ended the program.
  std::string out;
  std::string err;
};

inline constexpr std::chrono::seconds kProgramTimeout{120};

// Runs `command`, searched for in PATH, with empty input. Past the time-out it ends the program
// and throws, which fails the test.
ProgramResult RunProgram(const std::vector<std::string>& command,
                         std::chrono::milliseconds timeout = kProgramTimeout);

// The same under mpirun, on this host, however few its cores.
ProgramResult RunUnderMpi(int ranks, const std::vector<std::string>& command,
                          std::chrono::milliseconds timeout = kProgramTimeout);

// The built program: alone if `ranks` is 1, and otherwise under mpirun.
ProgramResult RunUnisum(int ranks, const std::vector<std::string>& arguments,
                        std::chrono::milliseconds timeout = kProgramTimeout);

// The built program's path, for use in a longer command.
std::string UnisumPath();

// A file of the source tree.
std::string SourcePath(const std::string& relative);
// The same in the build.
std::string BuildPath(const std::string& relative);

}  // namespace unisum
