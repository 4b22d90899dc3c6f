#include "console.h"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <string>

#include "terminal.h"
#include "unisum/unisum.h"

namespace unisum::cli {
namespace {

constexpr const char* kEraseLine = "\r\x1b[K";

// In a single write, so that a launcher forwards it whole.
void ToErrors(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string ProgressLine(const Progress& progress) {
  const std::string gap = progress.gap ? fmt::format("  gap {:.1e}", *progress.gap) : "";
  return fmt::format("{:7.1f} s  epoch {:6.1f}  objective {:<#12.8g}{}  step {}", progress.seconds,
                     progress.epochs, progress.objective, gap, progress.iterations);
}

}  // namespace

Console::Console(const Cluster& cluster)
    : cluster_(cluster), terminal_(cluster.is_coordinator() && ErrorsReachTerminal()) {}

void Console::Result(std::string_view text) {
  OnCoordinator(cluster_, [&] {
    // mpirun forwards each stream on its own, so this may overtake the erasure on standard error.
    if (terminal_ && last_shown_ && LauncherShowsOutput()) std::fputs(kEraseLine, stdout);
    if (std::fwrite(text.data(), 1, text.size(), stdout) < text.size() ||
        std::fflush(stdout) != 0) {
      throw RunError(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
    }
  });
}

void Console::Notice(std::string_view text) {
  if (!quiet_) Say("", text);
}

void Console::ShowProgress(const Progress& progress) {
  if (quiet_ || !cluster_.is_coordinator() || !ProgressIsDue(progress.seconds)) return;
  last_shown_ = progress.seconds;
  const std::string line = ProgressLine(progress);
  // A line that wrapped could not be erased.
  ToErrors(terminal_ ? kEraseLine + line.substr(0, TerminalWidth() - 1) : line + '\n');
  progress_on_screen_ = terminal_;
}

void Console::EraseProgress() {
  if (progress_on_screen_) ToErrors(kEraseLine);
  progress_on_screen_ = false;
}

void Console::Say(std::string_view prefix, std::string_view text) {
  if (!cluster_.is_coordinator()) return;
  EraseProgress();
  ToErrors(fmt::format("{}{}\n", prefix, Printable(text)));
}

// A log gets a line a second at first, thinning to a line a minute as the run goes on.
bool Console::ProgressIsDue(double seconds) const {
  const double pause = terminal_ ? 0.1 : std::clamp(seconds / 10, 1.0, 60.0);
  return !last_shown_ || seconds >= *last_shown_ + pause;
}

}  // namespace unisum::cli
