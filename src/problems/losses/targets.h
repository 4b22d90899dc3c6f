#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "data/schema.h"

namespace unisum {

// Each label's place among the sorted classes, or -1 if it is not one of them.
inline std::vector<double> ClassNumbers(std::span<const double> labels,
                                        const std::vector<Class>& classes) {
  std::vector<double> numbers;
  numbers.reserve(labels.size());
  for (const double label : labels) {
    const auto found = std::ranges::lower_bound(classes, label, {}, &Class::value);
    const bool known = found != classes.end() && found->value == label;
    numbers.push_back(known ? static_cast<double>(found - classes.begin()) : -1);
  }
  return numbers;
}

}  // namespace unisum
