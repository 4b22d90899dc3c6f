#pragma once

#include <arrow/result.h>

#include <stdexcept>

namespace unisum::plugin {

inline void Check(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

template <class T>
T Checked(arrow::Result<T> result) {
  Check(result.status());
  return std::move(result).ValueUnsafe();
}

}  // namespace unisum::plugin
