#pragma once

#include "methods/newton/hessian.h"

namespace unisum {

inline double InverseRoot(double diagonal) { return diagonal > 0 ? 1 / std::sqrt(diagonal) : 1; }

// Cholesky factors of the Hessian's blocks, one for each output or one that they all share. The
// outputs are dealt to the ranks. A rank alone gets the sums for its own, factors them, keeps them
// and solves with them.
class BlockFactors {
 public:
  BlockFactors(const Context& context, Hessian& hessian);

  struct Layout {
    std::int64_t size = 0;
    bool shared = false;
    Precision precision = Precision::kDouble;  // Factors keep no more digits than their sketches.
  };
  // The vectors have each output's directions side by side. A diagonal entry that the sketch has
  // missed is raised to its `exact` one. Writes 1 / sqrt(each block's diagonal plus the ridge), by
  // which it is scaled, and returns the least pivot.
  double Build(const Layout& layout, const Hessian::Sketch& sketch, const Vector& exact,
               const Vector& ridge, Vector& scales);

  // By the scaled blocks.
  void Solve(Vector& vector);

  // All factors, end to end.
  Vector Collect();
  Precision precision() const { return layout_.precision; }
  void Restore(const Layout& layout, const Vector& factors);

 private:
  struct SumRequest {
    Hessian::BlockRequest sketch;
    bool shared;
    int size;
  };
  Totals AnswerSum(const SumRequest& request);
  void SumOnOwner(int block, UpperView sum);
  void AnswerFactor(In diagonals, Out scales_and_pivots);
  double Factorise(int block, In exact, In ridge, Out scales, int threads);
  void AnswerSolve(In vector, Out result);
  void AnswerCollect(In /*in*/, Out factors);
  void AnswerRestore(const Layout& layout, In factors, Out /*out*/);

  void Arrange(const Layout& layout);
  int blocks() const { return layout_.shared ? 1 : outputs_; }
  // Every rank that has an output has a shared block too.
  bool Has(int block) const;
  UpperView Block(int block) const;
  // Calls visit(number, threads for it) on this rank's share of so many, side by side.
  void ForEachOwn(int count, FunctionRef<void(int, int)> visit) const;

  const Context& context_;
  Comm& comm_;
  Hessian& hessian_;
  int outputs_;

  // On every rank.
  Layout layout_;
  Pages<double> storage_;  // This rank's blocks, and then room for a sum that it passes on.
  Buffer packed_;
  Buffer received_;

  Query<SumRequest> sum_{context_.coordinator, this, &BlockFactors::AnswerSum};
  Query<> factor_{context_.coordinator, this, &BlockFactors::AnswerFactor};
  Query<> solve_{context_.coordinator, this, &BlockFactors::AnswerSolve};
  Query<> collect_{context_.coordinator, this, &BlockFactors::AnswerCollect};
  Query<Layout> restore_{context_.coordinator, this, &BlockFactors::AnswerRestore};
};

}  // namespace unisum
