#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <exception>
#include <string>
#include <utility>

#include "unisum/errors.h"

namespace unisum::python {

namespace nb = nanobind;

// The Python side of a call that runs without the GIL. An exception from Python ends the call on
// every rank, and on its own rank is then raised as itself.
class Caller {
 public:
  // `wants_stop` is None, or a Python function that is asked along with the signal handlers.
  explicit Caller(nb::object wants_stop = nb::none()) : wants_stop_(std::move(wants_stop)) {}

  template <class Work>
  auto WithoutGil(const Work& work) {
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

  template <class Work>
  auto WithGil(const Work& work) {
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
