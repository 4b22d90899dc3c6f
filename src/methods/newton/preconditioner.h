#pragma once

#include "methods/newton/hessian.h"

namespace unisum {

// Softmax ignores a shift common to all classes, which separate blocks would take for a stiff
// direction. Under an l2 penalty the optimum has no such shift, so the search is kept clear of it.
void RemoveCommonShift(const LinearProblem& problem, Vector& vector);

// An approximate inverse of the Hessian plus a ridge. For each output it has a Cholesky factor on
// the heaviest features and the intercept, from a sample of the rows, and the diagonal elsewhere.
// With few features that block is all of them, and with few rows the sample is too.
class Preconditioner {
 public:
  Preconditioner(const Context& context, Hessian& hessian);

  // Whether a block can hold every feature.
  bool CoversAll() const;
  // Of the last build: about how many passes over the rows would take as long.
  double BuildCost() const;

  // `ridge` is added to the Hessian's diagonal.
  void Build(const Vector& ridge);
  // Lets later builds cost as much as so many preconditioned products with the Hessian.
  void Strengthen(double products);

  void Apply(const Vector& residual, Vector& result);

  void Serialize(State& state);

 private:
  std::int64_t BlockFeatures(std::int64_t features) const;
  double SampleSize() const;
  void ChooseFeatures(const Vector& ridge);
  std::int64_t LevelTail(const Vector& heft, std::int64_t count);
  void Factorise(int output, const Vector& ridge, double* scratch);
  // Where a block's entry lies in the model.
  Eigen::Index Coordinate(Eigen::Index entry, int output) const;
  Eigen::Index block_size() const { return features_.size() + 1; }
  UpperView Block(int output);
  int Threads() const;

  const LinearProblem& problem_;
  Hessian& hessian_;
  double budget_;  // For each output, in multiply-adds.
  std::int64_t builds_ = 0;
  Vector features_;  // Of the blocks.
  Vector factors_;   // The blocks, each scaled to a unit diagonal and factored.
  Vector scales_;    // By coordinate: 1 / sqrt(diagonal).
  Vector work_;
  Vector unused_column_;
};

}  // namespace unisum
