#pragma once

#include <vector>

#include "methods/newton/expansion.h"
#include "problems/column_selection.h"
#include "problems/gram.h"

namespace unisum {

// The Hessian of the mean loss at an expansion's point, summed by the workers. It can be narrowed
// to a working set of features; vectors then hold those features and the intercept.
class Hessian {
 public:
  Hessian(const Context& context, const Expansion& expansion);

  // Follows the expansion to its present point, with all features. With `level`, every row has the
  // curvature 1 instead.
  void Update(bool level = false);
  // `features` is increasing.
  void Narrow(const Vector& features);

  std::int64_t features() const { return features_; }
  int outputs() const { return problem_.outputs(); }
  // The rows with any curvature, and the entries that they store.
  double curved_rows() const { return curved_rows_; }
  double curved_values() const { return curved_values_; }

  double MeanCurvature(int output) const { return traces_[output] * per_row_; }

  void Multiply(const Vector& vector, Vector& product);

  // Of each output's own block: the diagonal, and the intercept's column.
  void Moments(Vector& diagonal, Vector& column);

  // One output's own block on some features (increasing) and the intercept, estimated from about
  // `sample_size` rows, each drawn with a probability in proportion to its curvature.
  void Block(int output, const Vector& features, double sample_size, std::int64_t draw,
             UpperView block);

 private:
  struct BlockRequest {
    std::int64_t output;
    std::int64_t draw;
    double sampling_rate;  // For each unit of curvature.
  };
  struct Lane {
    GramBuilder builder;
    Buffer sum;
  };

  Totals AnswerUpdate(const bool& level, In /*in*/, Out traces);
  Totals AnswerNarrow(const NoRequest& /*request*/, In features, Out /*out*/);
  Totals AnswerMultiply(const NoRequest& /*request*/, In vector, Out product);
  Totals AnswerMoments(const NoRequest& /*request*/, In /*in*/, Out sums);
  Totals AnswerBlock(const BlockRequest& request, In features, Out block);
  // Shares the curved rows among threads, each with a sum of its own: add(rows, lane, sum).
  void SumInLanes(Out sum, FunctionRef<void(Rows, Lane&, double*)> add);
  // A row's weight in one output's own block.
  double OwnCurvature(Row row, int output) const;
  Totals CurvedSize() const;

  Coordinator& coordinator_;
  LinearProblem& problem_;
  Oracle& oracle_;
  const Expansion& expansion_;
  std::uint64_t seed_;
  bool coupled_;
  double per_row_;

  // On the coordinator.
  std::int64_t features_ = 0;
  double curved_rows_ = 0;
  double curved_values_ = 0;
  Vector traces_;
  Vector moments_;

  // On each worker.
  Buffer curvature_;
  std::vector<Row> curved_;
  MatrixView matrix_;
  Sweep sweep_;
  ColumnSlots slots_;
  ColumnSelection selection_;
  std::vector<Lane> lanes_;

  Query<bool> update_{coordinator_, this, &Hessian::AnswerUpdate};
  Query<> narrow_{coordinator_, this, &Hessian::AnswerNarrow};
  Query<> multiply_{coordinator_, this, &Hessian::AnswerMultiply};
  Query<> sum_moments_{coordinator_, this, &Hessian::AnswerMoments};
  Query<BlockRequest> sum_block_{coordinator_, this, &Hessian::AnswerBlock};
};

}  // namespace unisum
