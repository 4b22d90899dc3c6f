#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <exception>
#include <optional>
#include <string>
#include <thread>
#include <utility>

#include "unisum/errors.h"

namespace unisum::python {

namespace nb = nanobind;

// Once Python shuts down, it kills a daemon thread that asks for the GIL, and doing that inside C++
// aborts the process. So at exit the calls under way are stopped, and waited for. All of this needs
// the GIL.
class Exit {
 public:
  struct Call {
    Call() {
      if (HasBegun()) throw Error();
      ++calls_;
    }
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call() { --calls_; }
  };

  static void AwaitCalls() {
    // A user's function that never returns must not keep the process alive.
    const auto patience = std::chrono::steady_clock::now() + std::chrono::seconds(30);
    exiting_thread_ = std::this_thread::get_id();
    while (calls_ > 0 && std::chrono::steady_clock::now() < patience) {
      const nb::gil_scoped_release release;
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
  }

  // The exiting thread's own handlers may still make calls.
  static bool HasBegun() {
    return exiting_thread_ && exiting_thread_ != std::this_thread::get_id();
  }

  // It ends a thread in silence.
  static nb::python_error Error() {
    PyErr_SetNone(PyExc_SystemExit);
    return {};
  }

 private:
  static inline int calls_ = 0;
  static inline std::optional<std::thread::id> exiting_thread_;
};

// The Python side of a call that runs without the GIL. An exception from Python ends the call on
// every rank, and on its own rank is then raised as itself.
class Caller {
 public:
  // `wants_stop` is None, or a Python function that is asked along with the signal handlers.
  explicit Caller(nb::object wants_stop = nb::none()) : wants_stop_(std::move(wants_stop)) {}

  auto WithoutGil(const auto& work) {
    const Exit::Call call;
    try {
      auto result = [&] {
        const nb::gil_scoped_release release;
        return work();
      }();
      if (!raised_) return result;
    } catch (...) {
      if (!raised_) throw;
    }
    std::rethrow_exception(raised_);
  }

  auto WithGil(const auto& work) {
    const nb::gil_scoped_acquire acquire;
    try {
      return work();
    } catch (const nb::python_error& error) {
      raised_ = std::current_exception();
      const std::string message =
          nb::str("{}: {}").format(error.type().attr("__name__"), error.value()).c_str();
      if (error.matches(PyExc_ValueError)) throw InputError(message);
      throw RunError(message);
    }
  }

  // Runs Python's signal handlers, but seldom: another thread may keep the GIL for milliseconds.
  bool Interrupted() {
    const auto now = std::chrono::steady_clock::now();
    if (!raised_ && now >= next_look_) {
      next_look_ = now + std::chrono::milliseconds(100);
      const nb::gil_scoped_acquire acquire;
      if (PyErr_CheckSignals() != 0) raised_ = std::make_exception_ptr(nb::python_error());
      if (!raised_ && Exit::HasBegun()) raised_ = std::make_exception_ptr(Exit::Error());
      stops_ = !raised_ && !wants_stop_.is_none() && nb::cast<bool>(wants_stop_());
    }
    return raised_ != nullptr || stops_;
  }

 private:
  nb::object wants_stop_;
  bool stops_ = false;
  std::exception_ptr raised_;
  std::chrono::steady_clock::time_point next_look_;
};

}  // namespace unisum::python
