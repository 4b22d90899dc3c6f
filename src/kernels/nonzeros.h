#pragma once

#include <cstddef>
#include <span>

#include "kernels/matrix_view.h"

namespace unisum {

// Writes the places of the numbers that are not 0, in order, and returns how many there are.
std::size_t FindNonzeros(std::span<const double> numbers, Column* places);

}  // namespace unisum
