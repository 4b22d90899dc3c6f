#pragma once

#include <Eigen/Core>
#include <cmath>

namespace unisum {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Givens's rotation of two rows, which takes (a, b) to (length, 0). b is not 0.
class Rotation {
 public:
  Rotation(double a, double b) {
    const double square = a * a + b * b;
    const double length = std::isnormal(square) ? std::sqrt(square) : std::hypot(a, b);
    cosine_ = a / length;
    sine_ = b / length;
  }

  void Apply(double* __restrict upper, double* __restrict lower, Eigen::Index count) const {
    const double cosine = cosine_;
    const double sine = sine_;
    for (Eigen::Index j = 0; j < count; ++j) {
      const double above = upper[j];
      upper[j] = cosine * above + sine * lower[j];
      lower[j] = cosine * lower[j] - sine * above;
    }
  }

 private:
  double cosine_;
  double sine_;
};

// R'R += row' row, for an upper triangular R. It uses up the row. Unlike a Gram matrix, R loses no
// more digits than the rows themselves would, whatever the sizes of the rows and of the columns.
inline void FoldIn(RowMatrix& triangle, double* row) {
  const Eigen::Index size = triangle.cols();
  for (Eigen::Index j = 0; j < size; ++j) {
    if (row[j] != 0) Rotation(triangle(j, j), row[j]).Apply(&triangle(j, j), row + j, size - j);
  }
}

}  // namespace unisum
