#pragma once

#include <cstdint>
#include <vector>

#include "kernels/matrix_view.h"

namespace unisum {

// Different keys, in the order of their first coming.
class KeySet {
 public:
  // Empties the set, whose keys will be below `limit`.
  void Clear(std::int64_t limit);
  void Add(Keys keys);
  void AddKeysOf(const MatrixView& pattern, Rows rows);

  Keys keys() const { return {keys_.data(), count_}; }

 private:
  std::vector<std::uint8_t> seen_;
  std::vector<Column> keys_;
  std::size_t count_ = 0;
};

}  // namespace unisum
