// SIGTERM, SIGINT and SIGUSR1 ask a run that has a checkpoint to save it and stop.
#pragma once

#include <atomic>
#include <csignal>

namespace unisum::cli {

inline constexpr int kStopSignals[] = {SIGTERM, SIGINT, SIGUSR1};
inline std::atomic<int> caught_signal = 0;

// Called before MPI starts, when it is not yet known whether there is a checkpoint.
inline void CatchStopSignals() {
  for (const int signal : kStopSignals) {
    std::signal(signal, [](int caught) { caught_signal = caught; });
  }
}

// Lets the signals end the process as usual, one already caught too.
inline void ReleaseStopSignals() {
  for (const int signal : kStopSignals) std::signal(signal, SIG_DFL);
  if (caught_signal != 0) std::raise(caught_signal);
}

// Ends the program with the exit code 75, once the run has said all that it has to.
struct Interrupted {};

}  // namespace unisum::cli
