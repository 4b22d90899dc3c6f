#pragma once

#include <optional>
#include <string_view>

#include "unisum/cluster.h"
#include "unisum/train.h"

namespace unisum::cli {

// All that the program says. Only the coordinator speaks, so each thing is said once.
class Console {
 public:
  explicit Console(const Cluster& cluster);

  // Drops progress and notices from now on.
  void Quieten() { quiet_ = true; }

  // Collective: writes to standard output, and throws RunError if that fails.
  void Result(std::string_view text);

  // Each is one line on standard error, with control characters escaped.
  void Notice(std::string_view text);
  void Warning(std::string_view text) { Say("unisum: warning: ", text); }
  void Error(std::string_view text) { Say("unisum: error: ", text); }

  // A line that overwrites itself on a terminal; in a log, a plain line now and then.
  void ShowProgress(const Progress& progress);
  void EraseProgress();

 private:
  void Say(std::string_view prefix, std::string_view text);
  bool ProgressIsDue(double seconds) const;

  const Cluster& cluster_;
  bool terminal_;
  bool quiet_ = false;
  bool progress_on_screen_ = false;
  std::optional<double> last_shown_;  // On the run's clock.
};

}  // namespace unisum::cli
