#pragma once

#include <vector>

#include "kernels/symmetric.h"
#include "methods/dense/triangle.h"
#include "support/vector.h"

namespace unisum {

// A limited-memory BFGS estimate of a Hessian, in a form that suits steps on single coordinates:
//
//     B = scale * G + sum over i of sign_i v_i v_i'.
//
// The first guess G has the coordinates of each output side by side. It is a dense block on the
// first few of them, and diagonal on the rest.
class SecantMetric {
 public:
  // Each block has both its triangles, and a last row and column that are not used.
  SecantMetric(std::vector<UpperView> blocks, Vector diagonal);

  Eigen::Index size() const { return guess_.size(); }
  const Vector& diagonal() const { return diagonal_; }

  // The gradient changed so by this move.
  void Learn(const Vector& move, const Vector& change);

  // B d for a d that starts at 0, and changes by one coordinate at a time.
  class Product {
   public:
    explicit Product(const SecantMetric& metric);
    void Add(Eigen::Index j, double amount);
    void Add(const Vector& move);
    void operator+=(const Product& other) {
      guessed_ += other.guessed_;
      weights_ += other.weights_;
    }
    double operator[](Eigen::Index j) const {
      return metric_->scale_ * guessed_[j] + metric_->terms_.row(j).dot(weights_);
    }

   private:
    friend class SecantMetric;
    const SecantMetric* metric_;
    Vector guessed_;  // G d
    Vector weights_;  // sign_i <v_i, d>
  };

  // The inverse of scale * G + ridge on some coordinates, which are increasing.
  class Inverse {
   public:
    Inverse(const SecantMetric& metric, const std::vector<Eigen::Index>& coordinates,
            const Vector& ridge);
    // Both vectors have those coordinates alone.
    void Apply(const Vector& vector, Vector& result);

   private:
    struct Factored {
      Eigen::Index first;
      Eigen::Index size;
      Vector values;
    };
    std::vector<Factored> factors_;
    Vector scales_;
  };

  // In multiply-adds, for so many coordinates that change: of their products, and of an Inverse.
  double ProductWork(double coordinates) const;
  double InverseWork(double coordinates) const;

 private:
  struct Pair {
    Vector move;
    Vector change;
    Vector guessed;  // G move
    double scale;    // At which G has the same curvature along it.
  };

  std::vector<UpperView> blocks_;
  Eigen::Index heavy_;  // The coordinates of a block.
  Eigen::Index width_;  // Of each output.
  Vector guess_;        // The diagonal of G.
  std::vector<Pair> pairs_;
  double scale_ = 1;
  RowMatrix terms_;  // The v_i, as columns.
  Vector signs_;
  Vector diagonal_;
};

}  // namespace unisum
