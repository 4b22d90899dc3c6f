#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "arguments.h"
#include "command_table.h"
#include "signals.h"
#include "terminal.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

constexpr int kFinished = 0;
constexpr int kFailed = 1;
constexpr int kBadInput = 2;
constexpr int kInterrupted = 75;

// Help needs no ranks, so it starts none. Returns false for any other command line.
bool AnswerAlone(const std::vector<std::string>& words) {
  Arguments arguments;
  try {
    arguments = ParseArguments(words);
  } catch (const InputError&) {
    return false;  // The ranks will agree to say so once.
  }
  if (!arguments.version && !arguments.help) return false;
  if (IsLaterRank()) return true;
  const Cluster alone = Cluster::Alone();
  Console(alone).Result(arguments.version              ? "unisum " + std::string(Version()) + '\n'
                        : arguments.command == nullptr ? ProgramHelp()
                                                       : CommandHelp(*arguments.command));
  return true;
}

void Obey(const Cluster& cluster, const Arguments& arguments, Console& console) {
  if (arguments.training.saving.checkpoint.empty()) ReleaseStopSignals();
  cluster.SetTimeout(arguments.timeout);
  if (arguments.quiet) console.Quieten();
  CheckOutputPaths(cluster, arguments);
  arguments.command->run(cluster, arguments, console);
}

// The message is out before MPI ends: once any rank exits with an error, mpirun kills the rest.
int Run(const std::vector<std::string>& words) {
  try {
    if (AnswerAlone(words)) return kFinished;
  } catch (const RunError& error) {
    std::fprintf(stderr, "unisum: error: %s\n", error.what());
    return kFailed;
  }
  CatchStopSignals();
  const Cluster cluster = Cluster::Launched();
  Console console(cluster);
  try {
    Obey(cluster, ParseArguments(words), console);
    return kFinished;
  } catch (const Interrupted&) {
    return kInterrupted;
  } catch (const InputError& error) {
    console.Error(error.what());
    return kBadInput;
  } catch (const RunError& error) {
    console.Error(error.what());
    return kFailed;
  } catch (const std::exception& error) {
    // The other ranks know nothing of this one, so ending MPI would wait for them for ever.
    console.EraseProgress();
    std::fprintf(stderr, "unisum: error: rank %d: %s\n", cluster.rank(),
                 Printable(error.what()).c_str());
    std::_Exit(kFailed);
  }
}

}  // namespace
}  // namespace unisum::cli

int main(int argc, char** argv) { return unisum::cli::Run({argv + 1, argv + argc}); }
