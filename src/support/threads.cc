#include "support/threads.h"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

namespace unisum {
namespace {

// A thread that runs one task at a time. OpenMP's threads spin for milliseconds as they wait, which
// makes short steps a thousand times slower on a busy machine. These spin for microseconds, then
// yield, and soon sleep.
class alignas(64) PoolThread {
 public:
  PoolThread() : thread_([this] { Serve(); }) {}
  PoolThread(const PoolThread&) = delete;
  PoolThread& operator=(const PoolThread&) = delete;
  ~PoolThread() {
    Set(kDismissed);
    thread_.join();
  }

  void Begin(const FunctionRef<void(int)>& task, int index) {
    task_ = &task;
    index_ = index;
    Set(kBusy);
  }

  std::exception_ptr Finish() {
    WaitWhile(kBusy);
    return std::exchange(failure_, nullptr);
  }

 private:
  enum Phase : int { kIdle, kBusy, kDismissed };

  void Serve() {
    while (WaitWhile(kIdle) == kBusy) {
      try {
        (*task_)(index_);
      } catch (...) {
        failure_ = std::current_exception();
      }
      Set(kIdle);
    }
  }

  void Set(Phase phase) {
    phase_ = phase;
    phase_.notify_all();
  }

  int WaitWhile(Phase phase) const {
    using Clock = std::chrono::steady_clock;
    const Clock::time_point start = Clock::now();
    while (phase_ == phase && Clock::now() - start < std::chrono::microseconds(15)) continue;
    while (phase_ == phase && Clock::now() - start < std::chrono::milliseconds(2)) sched_yield();
    phase_.wait(phase);
    return phase_;
  }

  std::atomic<int> phase_ = kIdle;
  const FunctionRef<void(int)>* task_ = nullptr;
  int index_ = 0;
  std::exception_ptr failure_;
  std::thread thread_;
};

// Counted in the child. Asking for the process number would be a system call on every step.
int Forks() {
  static int forks = 0;
  [[maybe_unused]] static const int watching = pthread_atfork(nullptr, nullptr, [] { ++forks; });
  return forks;
}

// The idle hands of one calling thread.
struct ThreadPool {
  int forks = Forks();
  std::vector<std::unique_ptr<PoolThread>> threads;
  int busy = 0;  // A nested call takes the hands after these.

  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool() { ForgetAfterFork(); }

  // A forked child inherits the objects but not their threads.
  void ForgetAfterFork() {
    if (std::exchange(forks, Forks()) == Forks()) return;
    for (auto& thread : threads) [[maybe_unused]] const PoolThread* const leaked = thread.release();
    threads.clear();
  }
};

}  // namespace

int UsableCores() {
  cpu_set_t mask;
  const int cores = sched_getaffinity(0, sizeof mask, &mask) == 0
                        ? CPU_COUNT(&mask)
                        : static_cast<int>(std::thread::hardware_concurrency());
  const char* const variable = std::getenv("OMP_NUM_THREADS");
  const long limit = variable == nullptr ? 0 : std::strtol(variable, nullptr, 10);
  return static_cast<int>(limit > 0 ? std::min<long>(limit, cores) : cores);
}

void InParallel(int count, FunctionRef<void(int)> task) {
  if (count <= 0) return;
  if (count == 1) return task(0);
  thread_local ThreadPool pool;
  pool.ForgetAfterFork();
  const int first = pool.busy;
  while (std::ssize(pool.threads) < first + count - 1)
    pool.threads.push_back(std::make_unique<PoolThread>());
  pool.busy += count - 1;
  for (int index = 1; index < count; ++index) pool.threads[first + index - 1]->Begin(task, index);
  std::exception_ptr failure;
  try {
    task(0);
  } catch (...) {
    failure = std::current_exception();
  }
  for (int index = 1; index < count; ++index) {
    std::exception_ptr own = pool.threads[first + index - 1]->Finish();
    if (!failure) failure = std::move(own);
  }
  pool.busy = first;
  if (failure) std::rethrow_exception(failure);
}

}  // namespace unisum
