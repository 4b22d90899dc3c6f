#pragma once

#include "methods/method.h"
#include "problems/linear/column_selection.h"

namespace unisum {

// The features that passes work on: all of them, or a few whose columns the workers have copied.
// Vectors then hold those features and the intercept.
class WorkingSet {
 public:
  explicit WorkingSet(const Context& context);

  // Marks the support of `point` with 1, and so many `newcomers`: the other keys of the greatest
  // positive urge. The rest of their groups follow. There is a mark and an urge for each key.
  // Returns how many are marked in all.
  std::int64_t Mark(const Vector& point, const Vector& urges, std::int64_t newcomers,
                    Vector& marks) const;

  // Keeps the marked keys alone, unless they have so many of the values that a copy would not pay.
  // Returns whether it did.
  bool Narrow(const Vector& marks);
  void Widen();

  const Space& space() const { return space_; }
  std::int64_t features() const { return features_; }  // On all servers together.
  // Of the matrix's values, the share that a pass reads.
  double share() const { return share_; }

  // On a worker.
  const MatrixView& matrix() const { return matrix_; }
  const Plan& plan() const { return plan_; }
  Sweep& sweep() { return sweep_; }

 private:
  Totals AnswerWeigh(In marks, Out /*sum*/);
  Totals AnswerNarrow(In marks, Out /*sum*/);
  void AnswerWiden();

  const Context& context_;
  LinearProblem& problem_;

  // On the servers.
  Space space_;
  In marks_;
  std::int64_t features_;
  double share_ = 1;
  bool narrowed_ = false;

  // On each worker.
  MatrixView matrix_;
  Plan plan_;
  Sweep sweep_;
  ColumnSlots slots_;
  ColumnSelection selection_;

  Pass<> weigh_{context_, AnswerBy(this, &WorkingSet::AnswerWeigh), {.point_width = 1}};
  Pass<> narrow_{context_, AnswerBy(this, &WorkingSet::AnswerNarrow), {.point_width = 1}};
  Query<> widen_{context_.coordinator, this, &WorkingSet::AnswerWiden};
};

// A vector as a matrix with one column for each key.
inline auto ByKey(auto& vector, Eigen::Index outputs) {
  return Eigen::MatrixXd::Map(vector.data(), outputs, vector.size() / outputs);
}

}  // namespace unisum
