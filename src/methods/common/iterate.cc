#include "methods/common/iterate.h"

#include "methods/common/domain.h"
#include "methods/common/folded_iterate.h"

namespace unisum {
namespace {

bool HasBall(const Manner& manner) { return manner.domain != nullptr && manner.domain->has_ball(); }

class DenseIterate final : public Iterate {
 public:
  DenseIterate(const Context& context, const Manner& manner) : context_(context), manner_(manner) {}

  void Start(const Vector& point, double average_weight) override {
    point_ = point;
    gradient_.resize(point.size());
    if (manner_.drift != Drift::kNone) drift_.setZero(point.size());
    if (manner_.averages) average_.Start(point, average_weight);
  }

  void SetDrift(const Vector& drift) override { drift_ = drift; }

  void Draw(Oracle::SummandId summand) override {
    context_.oracle.Mean(summand, context_.oracle.NextBatch(), point_, gradient_);
  }

  double SquaredGradient() const override { return context_.space.Dot(gradient_, gradient_); }

  void Advance(double step, double average_weight) override {
    AddDrift();
    if (manner_.projects) {
      context_.space.Weights(gradient_) +=
          context_.regulariser.Subgradient(context_.space.Weights(point_));
      context_.regulariser.Project(point_ -= step * gradient_);
    } else if (HasBall(manner_)) {
      before_ = point_;
      manner_.domain->Prox(before_, gradient_, 1 / step, point_);
    } else {
      context_.regulariser.Prox(point_, gradient_, 1 / step, point_);
    }
    if (manner_.averages) average_.Add(context_.space, point_, average_weight);
  }

  const Vector& Point() override { return point_; }
  const Vector& Result() override { return manner_.averages ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("point", point_)("drift", drift_)("average", average_);
  }

 private:
  void AddDrift() {
    if (manner_.drift == Drift::kFixed) gradient_ += drift_;
    if (manner_.drift != Drift::kRunning) return;
    const double share = static_cast<double>(context_.oracle.batch_size()) /
                         static_cast<double>(context_.oracle.rows());
    for (Eigen::Index j = 0; j < drift_.size(); ++j) {
      gradient_[j] += std::exchange(drift_[j], drift_[j] + share * gradient_[j]);
    }
  }

  const Context& context_;
  Manner manner_;
  Vector point_;
  Vector before_;
  Vector gradient_;
  Vector drift_;
  Average average_;
};

// Whether the steps that a weight misses have a closed form.
bool CanCatchUp(const Regulariser& regulariser, const Manner& manner) {
  if (!regulariser.lazily_updatable() || HasBall(manner)) return false;
  if (manner.projects) return regulariser.smooth() || !regulariser.penalises();
  return manner.drift == Drift::kNone || !regulariser.constrained();
}

}  // namespace

std::unique_ptr<Iterate> MakeIterate(const Context& context, const Manner& manner) {
  const Oracle& oracle = context.oracle;
  if (oracle.IsSparse(oracle.batch_size()) && CanCatchUp(context.regulariser, manner)) {
    const bool folds = oracle.alone() && oracle.outline().rank_one &&
                       context.regulariser.smooth() && !manner.looks;
    if (folds) return std::make_unique<FoldedIterate>(context, manner);
    return std::make_unique<LazyIterate>(context, manner);
  }
  return std::make_unique<DenseIterate>(context, manner);
}

}  // namespace unisum
