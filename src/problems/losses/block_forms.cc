// The scalar losses' formulas for a block of rows, with vector kernels for exp and log.

#include "kernels/elementary.h"
#include "problems/losses/scalar_losses.h"

namespace unisum {

void Logistic::AtEach(Targets classes, const double* z, double* values, double* slopes) {
  LogisticTangents(classes.data(), z, classes.size(), values, slopes);
}

void Logistic::CurvatureOfEach(Targets classes, const double* z, double* curvatures) {
  LogisticCurvatures(z, classes.size(), curvatures);
}

void Logistic::ConjugateOfEach(Targets classes, const double* s, double* conjugates) {
  const std::size_t count = classes.size();
  RowNumbers a{};
  RowNumbers logs{};
  for (std::size_t i = 0; i < count; ++i) {
    a[i] = (1 - 2 * classes[i]) * s[i];
    logs[i] = a[i] < 1 ? -a[i] : 0;
  }
  XLogX(a.data(), count, conjugates);
  Log1p(logs.data(), count, logs.data());
  for (std::size_t i = 0; i < count; ++i) conjugates[i] += (1 - a[i]) * logs[i];
}

}  // namespace unisum
