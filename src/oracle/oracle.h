#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "cluster/exchange/async_exchange.h"
#include "cluster/exchange/pass.h"
#include "cluster/exchange/sparse_layer.h"
#include "problems/problem.h"
#include "support/vector.h"

namespace unisum {

// The counters that a checkpoint must keep.
struct Effort {
  std::int64_t batches_drawn = 0;
  std::int64_t rows_visited = 0;
};

// A method's view of the data: means over batches of rows, wherever the rows are.
class Oracle {
 public:
  // What the rows of a batch add up; like Problem::AddGradient, which is the summand kGradient.
  using Summand = std::function<double(Rows rows, In point, Out sum, Keys touched)>;
  using SummandId = int;
  static constexpr SummandId kGradient = 0;
  static constexpr SummandId kAboveFloor = 1;      // The same, with the loss less its lower bound.
  static constexpr SummandId kCurvatureBound = 2;  // Problem::AddCurvatureBound.

  Oracle(Coordinator& coordinator, Exchange& exchange, Problem& problem, std::int64_t batch_size,
         std::uint64_t seed);

  // From now on, each step's batch comes from one worker, and may be so many steps old. The means
  // then have no loss. Called on every rank, before the run.
  void Desynchronise(std::int64_t staleness);
  const std::optional<AsyncExchange>& async() const { return async_; }

  // Adds the worker's half of a method. Called on every rank, before the run.
  SummandId Define(Summand summand);

  const ProblemTraits& traits() const { return problem_.traits(); }
  std::int64_t rows() const { return problem_.traits().rows; }
  std::int64_t batch_size() const { return batch_size_; }
  std::int64_t batches_per_epoch() const { return (rows() + batch_size_ - 1) / batch_size_; }
  Effort& effort() { return effort_; }
  double epochs() const {
    return static_cast<double>(effort_.rows_visited) / static_cast<double>(rows());
  }
  void CountEpochs(double epochs);
  // Runs work that a resumed run repeats if it throws StepAbandoned.
  void UncountedIfAbandoned(FunctionRef<void()> work);

  Batch NextBatch() { return {effort_.batches_drawn++, batch_size_}; }
  Batch AllRows() const { return {0, rows()}; }

  // Each returns the mean loss.
  double Mean(SummandId summand, Batch batch, const Vector& point, Vector& mean);
  double MinibatchGradient(const Vector& point, Vector& gradient) {
    return Mean(kGradient, NextBatch(), point, gradient);
  }
  double FullGradient(const Vector& point, Vector& gradient) {
    return Mean(kGradient, AllRows(), point, gradient);
  }

  double Loss(SummandId summand, Batch batch, const Vector& point);

  // Whether so many rows touch few enough keys for SparseSum to pay. Its extra messages and
  // bookkeeping cost as much as kOverheadInKeys.
  static constexpr int kOverheadInKeys = 500;
  bool IsSparse(std::int64_t batch_size) const;
  // The same for a network's first layer.
  bool HasSparseLayer(std::int64_t batch_size) const;

  // Adds the batch's sum into `sum`, at a cost in proportion to its non-zeros. `refresh` may first
  // bring the touched keys of `point` up to date. Returns those keys, less the free ones.
  struct SparseResult {
    Keys keys;
    double loss_sum;
  };
  SparseResult SparseSum(SummandId summand, Batch batch, FunctionRef<void(Keys)> refresh,
                         const Vector& point, Vector& sum);

  // For servers that hold every row between them, and take a batch's sum into their own hands.
  bool alone() const { return coordinator_.comm().size() == 1 && exchange_.in_place(); }
  Rows TakeRows(Batch batch);
  const Summand& summand(SummandId id) const { return summands_[id]; }

  Smoothness RowSmoothness();              // Of all rows.
  double delay() const { return delay_; }  // The usual age of a gradient, in steps.

 private:
  struct Request {
    SummandId summand = kGradient;
    Batch batch;
    bool pushes = true;
  };
  // The arguments of a sparse sum, which stay on the servers.
  struct SparseCall {
    FunctionRef<void(Keys)> refresh;
    In point;
    Out sum;
    Keys keys;  // Those that the batch turned out to touch.
  };

  bool IsAsync(Batch batch) const { return async_ && batch.counts && batch.size < rows(); }
  // A method's own summand may use any of the point.
  bool GoesByLayer(SummandId summand, Batch batch) const {
    return coordinator_.comm().size() > 1 && summand <= kCurvatureBound &&
           HasSparseLayer(batch.size);
  }
  double SparseLayerSum(const Request& request, const Vector& point, Out sum);
  Totals AnswerDense(const Request& request, In point, Out sum);
  Totals AnswerMean(const Batch& batch, In point, Out mean);
  Totals AnswerSparse(const Request& request);
  Totals AnswerSparseLayer(const Request& request);
  Totals AnswerSmoothness(In /*in*/, Out maxima);

  Coordinator& coordinator_;
  Exchange& exchange_;
  Problem& problem_;

  std::int64_t batch_size_;
  Effort effort_;
  std::vector<Summand> summands_;
  BatchSampler sampler_;
  SparseCall* call_ = nullptr;
  std::uint64_t seed_;
  std::optional<AsyncExchange> async_;
  std::optional<SparseLayerExchange> sparse_layer_;  // For a network of sparse rows.
  double delay_ = 0;
  Pass<Request> dense_{coordinator_, exchange_, AnswerBy(this, &Oracle::AnswerDense)};
  Query<Request> sparse_{coordinator_, this, &Oracle::AnswerSparse};
  Query<Request> sparse_layer_sum_{coordinator_, this, &Oracle::AnswerSparseLayer};
  Pass<Batch> mean_gradient_{
      coordinator_, exchange_, AnswerBy(this, &Oracle::AnswerMean), {.sets_sum = true}};
  Query<> smoothness_{coordinator_, this, &Oracle::AnswerSmoothness};
};

}  // namespace unisum
