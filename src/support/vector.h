#pragma once

#include <Eigen/Core>
#include <span>

namespace unisum {

using Vector = Eigen::VectorXd;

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

}  // namespace unisum
