#include "helpers/run_program.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <optional>
#include <stdexcept>
#include <system_error>
#include <thread>

#include "helpers/temp_folder.h"

namespace unisum {
namespace {

using namespace std::chrono_literals;
using Command = std::vector<std::string>;

Command Joined(Command first, const Command& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// Output goes to files, which unlike pipes never fill up and block the program.
pid_t Spawn(Command command, const std::string& out, const std::string& err) {
  std::vector<char*> words;
  for (std::string& word : command) words.push_back(word.data());
  words.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, out.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, err.c_str(), O_WRONLY | O_CREAT, 0600);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &files, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::system_error(error, std::generic_category(), command[0]);
  return child;
}

// The child's exit code, if it ends in time.
std::optional<int> Await(pid_t child, std::chrono::milliseconds timeout) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) != child) {
    if (std::chrono::steady_clock::now() > deadline) return std::nullopt;
    std::this_thread::sleep_for(2ms);
  }
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

// Asks first, so that mpirun can take its ranks with it.
void End(pid_t child) {
  kill(child, SIGTERM);
  if (Await(child, 10s)) return;
  kill(child, SIGKILL);
  waitpid(child, nullptr, 0);
}

}  // namespace

ProgramResult RunProgram(const Command& command, std::chrono::milliseconds timeout) {
  const TempFolder folder;
  const pid_t child = Spawn(command, folder.Path("out"), folder.Path("err"));
  if (const std::optional<int> exit_code = Await(child, timeout)) {
    return {*exit_code, folder.Read("out"), folder.Read("err")};
  }
  End(child);
  throw std::runtime_error(fmt::format("timed out after {} ms: {}\n{}", timeout.count(),
                                       fmt::join(command, " "), folder.Read("err")));
}

ProgramResult RunUnderMpi(int ranks, const Command& command, std::chrono::milliseconds timeout) {
  const TempFolder session;  // Jobs that start together race to create the default one.
  const Command settings = {
      "env",
      "OMPI_MCA_orte_tmpdir_base=" + session.path(),
      // Shared memory and loopback only. Containers forbid reading another process's memory.
      "OMPI_MCA_plm=isolated",
      "OMPI_MCA_pml=ob1",
      "OMPI_MCA_btl=self,vader",
      "OMPI_MCA_btl_vader_single_copy_mechanism=none",
      "OMPI_MCA_oob_tcp_if_include=lo",
      // Other tests share the cores.
      "OMPI_MCA_mpi_yield_when_idle=1",
      // No search for graphics cards at the start, and no second's grace after a failure.
      "HWLOC_PLUGINS_PATH=/dev/null",
      "OMPI_MCA_odls_base_sigkill_timeout=0",
  };
  const Command mpirun = {
      UNISUM_MPIRUN, "--allow-run-as-root", "--oversubscribe", "--bind-to", "none",
      "-n",          std::to_string(ranks)};
  return RunProgram(Joined(Joined(settings, mpirun), command), timeout);
}

ProgramResult RunUnisum(int ranks, const Command& arguments, std::chrono::milliseconds timeout) {
  const Command command = Joined({UnisumPath()}, arguments);
  return ranks == 1 ? RunProgram(command, timeout) : RunUnderMpi(ranks, command, timeout);
}

std::string BuildPath(const std::string& relative) { return UNISUM_BUILD "/" + relative; }

std::string SourcePath(const std::string& relative) { return UNISUM_SOURCE "/" + relative; }

std::string UnisumPath() { return UNISUM_PROGRAM; }

}  // namespace unisum
