#pragma once

#include <algorithm>
#include <cmath>

#include "problems/key_ranges.h"
#include "support/servers.h"
#include "support/threads.h"
#include "support/vector.h"

namespace unisum {

// A whole vector, or the head of one.
using Slice = Eigen::Ref<Vector>;
using ConstSlice = const Eigen::Ref<const Vector>&;

// The coordinates that a method works on, and sums over them. With several servers each has a slice
// of the model, and the sums, which they must all make together, are over the whole.
class Space {
 public:
  explicit Space(const Shape& whole, int threads = 1, Servers* servers = nullptr);

  bool sliced() const { return servers_ != nullptr; }
  const Shape& whole() const { return ranges_.whole(); }
  Eigen::Index InWhole(Eigen::Index j) const;
  Vector SliceOf(const Vector& whole) const;
  // To and from the first server. A vector may also be empty, or leave out the free keys, and then
  // have one number a key.
  Vector Gather(const Vector& slice) const;
  Vector Scatter(const Vector& first_servers) const;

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

  // Of a number from each slice.
  double Total(double own) const { return sliced() ? servers_->Sum(own) : own; }
  double Largest(double own) const { return sliced() ? servers_->Max(own) : own; }

  template <class Left, class Right>
  double Dot(const Left& left, const Right& right) const {
    return Total(left.dot(right));
  }
  template <class Expression>
  double Sum(const Expression& terms) const {
    return Total(terms.sum());
  }
  template <class Expression>
  double Max(const Expression& terms) const {
    return Largest(terms.size() > 0 ? terms.maxCoeff() : -HUGE_VAL);
  }
  template <class Expression>
  double Norm(const Expression& vector) const {
    return std::sqrt(Total(vector.squaredNorm()));
  }
  bool AllFinite(const Vector& vector) const { return Total(vector.allFinite() ? 0 : 1) == 0; }

 private:
  Servers* servers_;
  int server_;
  KeyRanges ranges_;
  Shape shape_;
  int threads_;
};

}  // namespace unisum
