#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>

namespace unisum {

// Ends the process if one wait for other ranks lasts too long. The launcher then ends the job.
class Watchdog {
 public:
  // Marks a wait for as long as it lives.
  class Wait {
   public:
    explicit Wait(Watchdog& watchdog) : edges_(watchdog.edges_) { ++edges_; }
    Wait(const Wait&) = delete;
    Wait& operator=(const Wait&) = delete;
    ~Wait() { ++edges_; }

   private:
    std::atomic<std::uint64_t>& edges_;
  };

  // 0 seconds ends the watch. Later ranks hold back a little, so that one message is printed.
  void Start(double seconds, int rank) {
    thread_ = {};
    if (seconds <= 0) return;
    const double grace = rank < 2 ? 1.5 * rank : 3;
    thread_ = std::jthread([=, this](const std::stop_token& stop) {
      if (!Expires(stop, seconds + grace)) return;
      std::fprintf(stderr,
                   "unisum: error: timed out: rank %d had no answer for %g s, so another rank has "
                   "stopped or is cut off; if it is only slow, raise --timeout\n",
                   rank, seconds);
      std::_Exit(1);
    });
  }

 private:
  // Counts its own ticks, not the clock's, so a job that is suspended as a whole is not ended.
  bool Expires(const std::stop_token& stop, double seconds) const {
    constexpr std::chrono::duration<double> kTick(0.1);
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any sleeper;
    std::uint64_t last = 0;
    for (double waited = 0; waited < seconds;) {
      sleeper.wait_for(lock, stop, kTick, [] { return false; });
      if (stop.stop_requested()) return false;
      const std::uint64_t now = edges_;
      waited = now == last && now % 2 == 1 ? waited + kTick.count() : 0;
      last = now;
    }
    return true;
  }

  std::atomic<std::uint64_t> edges_ = 0;  // Odd during a wait.
  std::jthread thread_;
};

}  // namespace unisum
