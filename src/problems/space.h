#pragma once

#include <algorithm>
#include <cmath>

#include "problems/problem.h"
#include "support/threads.h"
#include "support/vector.h"

namespace unisum {

// A whole vector, or the head of one.
using Slice = Eigen::Ref<Vector>;
using ConstSlice = const Eigen::Ref<const Vector>&;

// The coordinates that a method works on, and sums over them.
class Space {
 public:
  explicit Space(const Shape& shape, int threads = 1) : shape_(shape), threads_(threads) {}

  const Shape& shape() const { return shape_; }
  Eigen::Index size() const { return shape_.size(); }
  Eigen::Index penalised() const { return shape_.penalised_size(); }
  Eigen::Index free() const { return size() - penalised(); }

  // The penalised part of a vector that ends with the free coordinates.
  template <class Whole>
  auto Weights(Whole& vector) const {
    return vector.head(vector.size() - free());
  }

  Vector Zero() const { return Vector::Zero(size()); }

  // Calls visit(first, count) on pieces of [0, size), side by side if it is long. For work on each
  // coordinate by itself.
  template <class Visit>
  void InPieces(Eigen::Index size, const Visit& visit) const {
    constexpr Eigen::Index kLeastPiece = 1 << 15;
    const auto pieces = static_cast<int>(std::min<Eigen::Index>(size / kLeastPiece, threads_));
    if (pieces <= 1) return visit(0, size);
    InParallel(pieces, [&](int piece) {
      const Range range = Part(size, piece, pieces);
      visit(range.begin, range.size());
    });
  }

  template <class Left, class Right>
  double Dot(const Left& left, const Right& right) const {
    return left.dot(right);
  }
  template <class Expression>
  double Sum(const Expression& terms) const {
    return terms.sum();
  }
  template <class Expression>
  double Max(const Expression& terms) const {
    return terms.size() > 0 ? terms.maxCoeff() : -HUGE_VAL;
  }
  template <class Expression>
  double Norm(const Expression& vector) const {
    return vector.norm();
  }

 private:
  Shape shape_;
  int threads_;
};

}  // namespace unisum
