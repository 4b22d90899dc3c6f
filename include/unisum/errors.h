// A collective call that fails throws the same error on every rank.
#pragma once

#include <stdexcept>

namespace unisum {

// Bad options or bad data. The message names the cause, and the file and line if there is one.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A failure at run time, such as a full disk.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace unisum
