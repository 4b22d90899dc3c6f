#pragma once

#include "methods/newton/hessian.h"

namespace unisum {

// Softmax ignores a shift common to all classes, which separate blocks would take for a stiff
// direction. Under an l2 penalty the optimum has no such shift, so the search is kept clear of it.
void RemoveCommonShift(const LinearProblem& problem, Vector& vector);

// An approximate inverse of the Hessian plus a ridge. For each output it has a Cholesky factor on
// the heaviest features and the intercept, from a sample of the rows, and the diagonal elsewhere.
// With few features that block is all of them, and with few rows the sample is too.
//
// The columns of a one-hot field add up to the intercept's, so the Hessian is nearly singular along
// their difference, and no diagonal can show that. So the block has one more direction for each
// field: the sum of its light features. This is the coarse space of a two-level additive Schwarz
// method. Every server has all the blocks.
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
  void FindMembers();
  void ExcludeDirections();
  void Factorise(int output, double* scratch);
  // Adds up each block's part of a vector over the servers, output by output.
  void Restrict(const Vector& vector, Vector& restricted) const;
  void AnswerFields();
  // The block's directions are the features, the fields and the intercept.
  Eigen::Index block_size() const { return features_.size() + fields_.size() + 1; }
  UpperView Block(int output);
  int Threads() const;

  // A key of this server's that is part of one of the block's directions.
  struct Member {
    Column place;
    Column direction;
  };

  Coordinator& coordinator_;
  const Space& space_;
  const LinearProblem& problem_;
  Hessian& hessian_;
  std::int64_t all_features_;  // Those in use.
  double budget_;              // For each output, in multiply-adds.
  std::int64_t builds_ = 0;

  Vector features_;      // Of the blocks, as keys of the whole model, increasing.
  Vector fields_;        // Their first keys.
  Vector factors_;       // The blocks, each scaled to a unit diagonal and factored.
  Vector block_scales_;  // 1 / sqrt(their diagonals).
  Vector scales_;        // By coordinate: the same, or 0 if the block has it for a direction.
  std::vector<Member> members_;
  std::optional<std::vector<Column>> found_fields_;

  Vector restricted_;
  Vector work_;
  Vector unused_column_;
  Query<> find_fields_{coordinator_, this, &Preconditioner::AnswerFields};
};

}  // namespace unisum
