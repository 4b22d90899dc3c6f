#pragma once

#include <Eigen/Core>
#include <span>

#include "support/pages.h"

namespace unisum {

using Vector = Eigen::VectorXd;
using In = std::span<const double>;
using Out = std::span<double>;

inline std::span<double> Span(Vector& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}
inline std::span<const double> Span(const Vector& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

inline Eigen::Map<Vector> AsVector(std::span<double> values) {
  return {values.data(), std::ssize(values)};
}
inline Eigen::Map<const Vector> AsVector(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

// Leaves the contents open. The first touch of a long vector costs ten times less on huge pages.
inline void ResizeOnHugePages(Vector& vector, Eigen::Index size) {
  if (vector.size() == size) return;
  vector.resize(size);
  AdviseHugePages(vector.data(), size * sizeof(double));
}

}  // namespace unisum
