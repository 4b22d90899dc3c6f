#pragma once

#include "problems/problem.h"
#include "support/vector.h"

namespace unisum {

// The coordinates that a method works on, and sums over them.
class Space {
 public:
  explicit Space(const Shape& shape) : shape_(shape) {}

  const Shape& shape() const { return shape_; }
  Eigen::Index size() const { return shape_.size(); }
  Eigen::Index penalised() const { return shape_.penalised_size(); }
  Eigen::Index free() const { return size() - penalised(); }

  Vector Zero() const { return Vector::Zero(size()); }

  template <class Left, class Right>
  double Dot(const Left& left, const Right& right) const {
    return left.dot(right);
  }
  template <class Expression>
  double Norm(const Expression& vector) const {
    return vector.norm();
  }

 private:
  Shape shape_;
};

}  // namespace unisum
