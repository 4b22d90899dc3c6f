// Sums of two scaled vectors, which need not be stored to be used.
#pragma once

#include <cstddef>

namespace unisum {

// a x + b y
struct TwoTerms {
  double a = 0;
  const double* x = nullptr;
  double b = 0;
  const double* y = nullptr;

  double operator[](std::size_t j) const { return a * x[j] + b * y[j]; }
  TwoTerms From(std::size_t first) const { return {a, x + first, b, y + first}; }
};

// `sum` may be either of the vectors.
void Combine(const TwoTerms& terms, std::size_t size, double* sum);
double DotOfCombinations(const TwoTerms& left, const TwoTerms& right, std::size_t size);

}  // namespace unisum
