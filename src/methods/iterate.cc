#include "methods/iterate.h"

#include "methods/lazy_iterate.h"

namespace unisum {
namespace {

class DenseIterate final : public Iterate {
 public:
  DenseIterate(const Context& context, bool averages, bool drifts)
      : oracle_(context.oracle),
        regulariser_(context.regulariser),
        averages_(averages),
        drifts_(drifts) {}

  void Start(const Vector& point) override {
    point_ = point;
    gradient_.resize(point.size());
    if (drifts_) drift_ = estimate_ = Vector::Zero(point.size());
    if (averages_) average_.Start(point);
  }

  void SetDrift(const Vector& drift) override { drift_ = drift; }

  void Step(const Move& move) override {
    oracle_.Mean(move.summand, oracle_.NextBatch(), point_, gradient_);
    if (drifts_) estimate_ = gradient_ + drift_;
    regulariser_.Prox(point_, drifts_ ? estimate_ : gradient_, 1 / move.step, point_);
    if (averages_) average_.Add(point_, move.average_weight);
  }

  const Vector& Point() override { return point_; }
  const Vector& Result() override { return averages_ ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("point", point_)("drift", drift_)("average", average_);
  }

 private:
  Oracle& oracle_;
  const Regulariser& regulariser_;
  bool averages_;
  bool drifts_;
  Vector point_;
  Vector gradient_;
  Vector drift_;
  Vector estimate_;
  Average average_;
};

}  // namespace

std::unique_ptr<Iterate> MakeIterate(const Context& context, bool averages, bool drifts) {
  if (context.oracle.IsSparse(context.oracle.batch_size()) && !context.regulariser.constrained()) {
    return std::make_unique<LazyIterate>(context, averages, drifts);
  }
  return std::make_unique<DenseIterate>(context, averages, drifts);
}

}  // namespace unisum
