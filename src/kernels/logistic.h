#pragma once

#include <array>

namespace unisum {

// A number for each row of a block. It is a whole number of vectors of any width.
using RowNumbers = std::array<double, 16>;

// losses = log(1 + exp(-y z)), and their slopes in z, where y is +1 for the class 1 and else -1.
// `slopes` may be `scores`.
void LogisticTangents(const RowNumbers& classes, const RowNumbers& scores, RowNumbers& losses,
                      RowNumbers& slopes);

}  // namespace unisum
