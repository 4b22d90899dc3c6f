#pragma once

#include <functional>
#include <vector>

#include "methods/newton/working_set.h"
#include "problems/linear/gram.h"

namespace unisum {

// The Hessian of the mean loss on a working set, from the curvature of each row, summed by the
// workers.
class Hessian {
 public:
  // On a worker: writes a block's second derivatives, as Loss::CurvatureBlock gives them, and adds
  // `damping` times its secants.
  using BlockCurvature = std::function<void(Rows block, double damping, double* curvatures)>;

  Hessian(const Context& context, WorkingSet& set, BlockCurvature curvature);

  // Takes the rows' present curvatures.
  void Update(double damping = 0) { Refresh({.damping = damping}); }
  // The same with the curvature 1 for every row.
  void Level() { Refresh({.level = true}); }

  // Of its vectors.
  const Space& space() const { return set_.space(); }
  std::int64_t features() const { return set_.features(); }
  int outputs() const { return problem_.outputs(); }
  // The rows with any curvature, and about how many entries they have in the working set.
  double curved_rows() const { return curved_rows_; }
  double curved_values() const { return curved_rows_ * row_length(); }
  double row_length() const;

  // On a worker.
  Rows curved() const { return curved_; }
  const double* CurvatureOf(Row row) const { return problem_.Entry(curvature_, row); }
  // A row's weight in one output's own block.
  double OwnCurvature(Row row, int output) const {
    const double entry = CurvatureOf(row)[output];
    return problem_.weight(row) * (coupled_ ? entry * (1 - entry) : entry);
  }

  double MeanCurvature(int output) const { return traces_[output] * per_row_; }
  double MeanCurvature() const { return traces_.sum() * per_row_; }  // Summed over the outputs.

  void Multiply(const Vector& vector, Vector& product);

  // Of each output's own block: the diagonal, and the intercept's column.
  void Moments(Vector& diagonal, Vector& column);

  // Chooses the `size` directions of the blocks, besides the intercept. For each key, `entries` has
  // 1 plus the number of the direction that it is part of, or 0.
  void ChooseBlock(const Vector& entries, std::int64_t size);

  // An estimate of a block, as the Gram matrix of about so many lines; with a line for each curved
  // row it is exact. Rows are drawn with a probability in proportion to their curvature. Where that
  // costs little, a line adds up several with random signs (Clarkson and Woodruff, "Low rank
  // approximation and regression in input sparsity time"), so that it misses few rare directions.
  struct Sketch {
    double lines = kInfinity;
    std::int64_t draw = 0;
    Precision precision = Precision::kDouble;
  };
  // One output's own block, or the mean of them all. Every server gets it.
  static constexpr int kMeanOfOutputs = -1;
  void Block(int output, const Sketch& sketch, UpperView block);
  // Its three parts, for a caller that sends the sums elsewhere. The second is for a worker, and
  // returns the rows that it has drawn.
  struct BlockRequest {
    int output;
    Precision precision;
    std::int64_t draw;
    double sampling_rate;  // For each unit of curvature.
    double lines_per_row;  // Infinite for a line to each row drawn.
  };
  BlockRequest RequestFor(int output, const Sketch& sketch, std::int64_t block_size) const;
  Totals AddBlock(const BlockRequest& request, In /*in*/, Out block);
  void CountDrawn(double rows);
  // For a block's diagonal entry, if the sketch has drawn too few of the column's rows.
  static void RestoreIfMissed(double& sketched, double exact) {
    constexpr double kMissedShare = 0.25;
    if (sketched < kMissedShare * exact) sketched = exact;
  }

 private:
  struct UpdateRequest {
    double damping = 0;
    bool level = false;
  };
  struct alignas(64) Workspace {
    GramBuilder builder;
    Buffer sum;
    std::vector<Row> drawn;
    Buffer factors;
  };

  void Refresh(const UpdateRequest& request);
  Totals AnswerUpdate(const UpdateRequest& request, In /*in*/, Out traces);
  Totals AnswerMultiply(In vector, Out product);
  void AnswerMoments(In /*in*/, Out sums);
  void AddSparseMoments(Rows rows, double* sum) const;
  void AddDenseMoments(Rows rows, double* sum) const;
  void AnswerChooseBlock(const std::int64_t& size, In entries, Out /*sum*/);
  void Draw(Rows rows, const BlockRequest& request, Workspace& workspace) const;
  static void AddLines(std::size_t lines, Workspace& workspace);
  // Shares the curved rows among threads, each with a sum of its own: add(rows, workspace, sum).
  void SumOnThreads(Out sum, FunctionRef<void(Rows, Workspace&, double*)> add);
  double SketchedCurvature(Row row, int output) const;
  bool IsCurved(Row row) const;

  const Context& context_;
  LinearProblem& problem_;
  WorkingSet& set_;
  BlockCurvature block_curvature_;
  std::uint64_t seed_;
  bool coupled_;
  double per_row_;

  // On the servers.
  double curved_rows_ = 0;
  Vector traces_;
  Vector moments_;

  // On each worker.
  Pages<double> curvature_;
  Rows curved_;
  std::vector<Row> some_rows_;  // The curved ones, unless all are.
  ColumnSlots slots_;
  std::vector<Workspace> workspaces_;

  Query<UpdateRequest> update_{context_.coordinator, this, &Hessian::AnswerUpdate};
  Pass<> multiply_{context_, AnswerBy(this, &Hessian::AnswerMultiply), {.plan = &set_.plan()}};
  Pass<> sum_moments_{context_,
                      AnswerBy(this, &Hessian::AnswerMoments),
                      {.plan = &set_.plan(), .sum_width = 2 * outputs()}};
  Pass<std::int64_t> choose_block_{context_,
                                   AnswerBy(this, &Hessian::AnswerChooseBlock),
                                   {.plan = &set_.plan(), .point_width = 1}};
  Query<BlockRequest> sum_block_{context_.coordinator, this, &Hessian::AddBlock};
};

}  // namespace unisum
