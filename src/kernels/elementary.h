// Elementary functions of whole arrays, to a few units in the last place. One number at a time they
// would cost more than the products of a short row. A result may replace its argument.
#pragma once

#include <cstddef>

namespace unisum {

// x must be at most 700.
void Exp(const double* x, std::size_t count, double* result);
// x must be positive.
void Log(const double* x, std::size_t count, double* result);
// log(1 + x), for x > -1.
void Log1p(const double* x, std::size_t count, double* result);
// x log x, and 0 for x <= 0.
void XLogX(const double* x, std::size_t count, double* result);

// losses = log(1 + exp(-y z)), and their slopes in z, where y is +1 for the class 1 and else -1.
void LogisticTangents(const double* classes, const double* scores, std::size_t count,
                      double* losses, double* slopes);
// The second derivatives of the same.
void LogisticCurvatures(const double* scores, std::size_t count, double* curvatures);

}  // namespace unisum
