#pragma once

#include <cstdint>

#include "kernels/matrix_view.h"

namespace unisum {

// A model is `keys` groups of `key_size` coordinates. For a linear model a key is a feature, with
// one coordinate for each output, and the last key is the intercept.
struct Shape {
  std::int64_t keys = 0;
  int key_size = 1;
  std::int64_t penalised_keys = 0;  // The first ones. The rest are free of the regulariser.

  std::int64_t free_keys() const { return keys - penalised_keys; }
  std::int64_t size() const { return keys * key_size; }
  std::int64_t penalised_size() const { return penalised_keys * key_size; }

  // The same free keys after so many others.
  Shape With(std::int64_t penalised) const {
    return {penalised + free_keys(), key_size, penalised};
  }
};

// Calls visit(coordinate) for each coordinate of these keys.
void ForEachWeightOf(const Shape& shape, Keys keys, const auto& visit) {
  if (shape.key_size == 1) {
    for (const std::int64_t key : keys) visit(key);
    return;
  }
  for (const std::int64_t key : keys) {
    for (int k = 0; k < shape.key_size; ++k) visit(key * shape.key_size + k);
  }
}

// The same, followed by the free coordinates: all that a batch with these keys depends on.
void ForEachCoordinateOf(const Shape& shape, Keys keys, const auto& visit) {
  ForEachWeightOf(shape, keys, visit);
  for (std::int64_t j = shape.penalised_size(); j < shape.size(); ++j) visit(j);
}

}  // namespace unisum
