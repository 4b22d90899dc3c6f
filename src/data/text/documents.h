#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "data/text_list.h"

namespace unisum {

// Some cells of free text, each as a sequence of words.
struct Documents {
  TextList words;                    // Distinct.
  std::vector<std::uint32_t> codes;  // Places among them, document after document.
  std::vector<std::int64_t> starts = {0};

  std::int64_t size() const { return std::ssize(starts) - 1; }
  std::span<const std::uint32_t> operator[](std::int64_t at) const {
    return {codes.begin() + starts[at], codes.begin() + starts[at + 1]};
  }
  void Clear() {
    words.Clear();
    codes.clear();
    starts.resize(1);
  }
};

}  // namespace unisum
