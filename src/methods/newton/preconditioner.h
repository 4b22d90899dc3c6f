#pragma once

#include "methods/newton/block_factors.h"
#include "methods/newton/work_model.h"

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
// method.
class Preconditioner {
 public:
  Preconditioner(const Context& context, Hessian& hessian);

  // So vast a ridge holds a coordinate still, and the block need not have it.
  static constexpr double kHoldingRidge = 1e100;

  // `ridge` is added to the Hessian's diagonal.
  // A `passing` one will soon be stale, so the outputs may share a block.
  void Build(const Vector& ridge, bool passing = false);
  // Of the last build, and of a pass with one Apply, as WorkModel counts them.
  double BuildWork() const;
  double RoundWork() const;
  bool covers_all() const { return features_.size() == all_features_; }
  // Lets later builds cost as much as so many rounds. Returns whether they will be much stronger.
  bool Strengthen(double rounds);

  void Apply(const Vector& residual, Vector& result);

  void Serialize(State& state);

 private:
  WorkModel::BlockPlan Plan(double budget) const;
  void ChooseFeatures(const Vector& ridge, std::int64_t count, bool may_miss_columns);
  double SumAndFactorise(const Vector& ridge, const Hessian::Sketch& sketch);
  void FindMembers();
  void ExcludeDirections();
  // Adds up each block's part of a vector over the servers, output by output.
  void Restrict(const Vector& vector, Vector& restricted) const;
  void AnswerFields();
  // The block's directions are the features, the fields and the intercept.
  Eigen::Index block_size() const { return features_.size() + fields_.size() + 1; }
  int blocks() const { return shared_ ? 1 : problem_.outputs(); }

  // A key of this server's that is part of one of the block's directions.
  struct Member {
    Column place;
    Column direction;
  };

  Coordinator& coordinator_;
  const Space& space_;
  const LinearProblem& problem_;
  Hessian& hessian_;
  WorkModel work_model_;
  std::int64_t all_features_;  // Those in use.
  double budget_;
  double block_work_ = 0;
  bool needs_double_ = false;
  bool shared_ = false;
  std::int64_t builds_ = 0;

  Vector features_;  // Of the blocks, as keys of the whole model, increasing.
  Vector fields_;    // Their first keys.
  BlockFactors factors_;
  Vector block_scales_;  // 1 / sqrt(the blocks' diagonals).
  Vector scales_;        // By coordinate: the same, or 0 if the block has it for a direction.
  std::vector<Member> members_;
  std::optional<std::vector<Column>> found_fields_;

  Vector restricted_;
  Vector diagonal_;  // The Hessian's, if the last build needed it.
  Vector unused_column_;
  Query<> find_fields_{coordinator_, this, &Preconditioner::AnswerFields};
};

}  // namespace unisum
