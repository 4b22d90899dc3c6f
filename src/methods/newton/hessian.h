#pragma once

#include <functional>
#include <vector>

#include "methods/method.h"
#include "problems/linear/column_selection.h"
#include "problems/linear/gram.h"

namespace unisum {

// The Hessian of the mean loss, from the curvature of each row, summed by the workers. It can be
// narrowed to a working set of features; vectors then hold those features and the intercept.
class Hessian {
 public:
  // On a worker: writes a row's second derivatives, as Loss::Curvature gives them, and adds
  // `damping` times its secants.
  using RowCurvature = std::function<void(Row row, double damping, double* curvature)>;

  Hessian(const Context& context, RowCurvature row_curvature);

  // Takes the rows' present curvatures, with all features.
  void Update(double damping = 0) { Refresh({.damping = damping}); }
  // The same with the curvature 1 for every row.
  void Level() { Refresh({.level = true}); }
  // Keeps the keys whose marks are not 0. There is one for each key, and the free one's is 1.
  void Narrow(const Vector& marks);

  // Of its vectors.
  const Space& space() const { return space_; }
  std::int64_t features() const { return features_; }  // On all servers together.
  int outputs() const { return problem_.outputs(); }
  // The rows with any curvature, and the entries that they store.
  double curved_rows() const { return curved_rows_; }
  double curved_values() const { return curved_values_; }

  // On a worker.
  Rows curved() const { return curved_; }
  const double* CurvatureOf(Row row) const { return problem_.Entry(curvature_, row); }

  double MeanCurvature(int output) const { return traces_[output] * per_row_; }

  void Multiply(const Vector& vector, Vector& product);

  // Of each output's own block: the diagonal, and the intercept's column.
  void Moments(Vector& diagonal, Vector& column);

  // Chooses the `size` directions of the blocks, besides the intercept. For each key, `entries` has
  // 1 plus the number of the direction that it is part of, or 0.
  void ChooseBlock(const Vector& entries, std::int64_t size);
  // One output's own block, estimated from about `sample_size` rows, each drawn with a probability
  // in proportion to its curvature. Every server gets it.
  void Block(int output, double sample_size, std::int64_t draw, UpperView block);

 private:
  struct UpdateRequest {
    double damping = 0;
    bool level = false;
  };
  struct BlockRequest {
    std::int64_t output;
    std::int64_t draw;
    double sampling_rate;  // For each unit of curvature.
  };
  struct alignas(64) Workspace {
    GramBuilder builder;
    Buffer sum;
    std::vector<Row> curved;
    Buffer traces;
  };

  void Refresh(const UpdateRequest& request);
  Totals AnswerUpdate(const UpdateRequest& request, In /*in*/, Out traces);
  Totals AnswerNarrow(In marks, Out /*sum*/);
  Totals AnswerMultiply(In vector, Out product);
  void AnswerMoments(In /*in*/, Out sums);
  void AnswerChooseBlock(const std::int64_t& size, In entries, Out /*sum*/);
  Totals AnswerBlock(const BlockRequest& request, In /*in*/, Out block);
  void Curve(Rows rows, const UpdateRequest& request, Workspace& workspace);
  // Shares the curved rows among threads, each with a sum of its own: add(rows, workspace, sum).
  void SumOnThreads(Out sum, FunctionRef<void(Rows, Workspace&, double*)> add);
  // A row's weight in one output's own block.
  double OwnCurvature(Row row, int output) const;
  Totals CurvedSize() const;

  const Context& context_;
  LinearProblem& problem_;
  RowCurvature row_curvature_;
  std::uint64_t seed_;
  bool coupled_;
  double per_row_;

  // On the servers.
  Space space_;
  In marks_;
  std::int64_t features_ = 0;
  double curved_rows_ = 0;
  double curved_values_ = 0;
  Vector traces_;
  Vector moments_;

  // On each worker.
  Buffer curvature_;
  std::vector<Row> curved_;
  MatrixView matrix_;
  Plan plan_;
  Sweep sweep_;
  ColumnSlots slots_;
  ColumnSelection selection_;
  std::vector<Workspace> workspaces_;

  Query<UpdateRequest> update_{context_.coordinator, this, &Hessian::AnswerUpdate};
  Pass<> narrow_{context_, AnswerBy(this, &Hessian::AnswerNarrow), {.point_width = 1}};
  Pass<> multiply_{context_, AnswerBy(this, &Hessian::AnswerMultiply), {.plan = &plan_}};
  Pass<> sum_moments_{context_,
                      AnswerBy(this, &Hessian::AnswerMoments),
                      {.plan = &plan_, .sum_width = 2 * outputs()}};
  Pass<std::int64_t> choose_block_{
      context_, AnswerBy(this, &Hessian::AnswerChooseBlock), {.plan = &plan_, .point_width = 1}};
  Query<BlockRequest> sum_block_{context_.coordinator, this, &Hessian::AnswerBlock};
};

}  // namespace unisum
