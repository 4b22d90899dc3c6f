#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "problems/problem.h"

namespace unisum {

using Keys = std::span<const Column>;

// Calls visit(coordinate) for each coordinate of these keys.
template <class Visit>
void ForEachWeightOf(const Shape& shape, Keys keys, const Visit& visit) {
  if (shape.width == 1) {
    for (const std::int64_t key : keys) visit(key);
    return;
  }
  for (const std::int64_t key : keys) {
    for (int k = 0; k < shape.width; ++k) visit(key * shape.width + k);
  }
}

// The same, followed by the free coordinates: all that a batch with these keys depends on.
template <class Visit>
void ForEachCoordinateOf(const Shape& shape, Keys keys, const Visit& visit) {
  ForEachWeightOf(shape, keys, visit);
  for (std::int64_t j = shape.penalised_size(); j < shape.size(); ++j) visit(j);
}

inline std::size_t CoordinatesOf(const Shape& shape, std::size_t keys) {
  return (keys + shape.keys - shape.penalised_keys) * shape.width;
}

// Different keys, in the order of their first coming.
class KeySet {
 public:
  // Empties the set, whose keys will be below `limit`.
  void Clear(std::int64_t limit);
  void Add(Keys keys);
  // The penalised keys of these rows; all of them if the problem has no pattern.
  void AddKeysOf(const Problem& problem, Rows rows);

  Keys keys() const { return {keys_.data(), count_}; }

 private:
  std::vector<std::uint8_t> seen_;
  std::vector<Column> keys_;
  std::size_t count_ = 0;
};

}  // namespace unisum
