#include "methods/common/iterate.h"

#include "methods/common/domain.h"
#include "methods/common/folded_iterate.h"

namespace unisum {
namespace {

bool HasBall(const Manner& manner) { return manner.domain != nullptr && manner.domain->has_ball(); }

class DenseIterate final : public Iterate {
 public:
  DenseIterate(const Context& context, const Manner& manner)
      : oracle_(context.oracle),
        space_(context.space),
        regulariser_(context.regulariser),
        manner_(manner) {}

  void Start(const Vector& point, double average_weight) override {
    point_ = point;
    gradient_.resize(point.size());
    if (manner_.drift != Drift::kNone) drift_.setZero(point.size());
    if (manner_.averages) average_.Start(point, average_weight);
  }

  void SetDrift(const Vector& drift) override { drift_ = drift; }

  void Draw(Oracle::SummandId summand) override {
    oracle_.Mean(summand, oracle_.NextBatch(), point_, gradient_);
  }

  double SquaredGradient() const override { return space_.Dot(gradient_, gradient_); }

  void Advance(double step, double average_weight) override {
    AddDrift();
    if (manner_.projects) {
      space_.Weights(gradient_) += regulariser_.Subgradient(space_.Weights(point_));
      regulariser_.Project(point_ -= step * gradient_);
    } else if (HasBall(manner_)) {
      before_ = point_;
      manner_.domain->Prox(before_, gradient_, 1 / step, point_);
    } else {
      regulariser_.Prox(point_, gradient_, 1 / step, point_);
    }
    if (manner_.averages) average_.Add(space_, point_, average_weight);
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
    const double share =
        static_cast<double>(oracle_.batch_size()) / static_cast<double>(oracle_.rows());
    for (Eigen::Index j = 0; j < drift_.size(); ++j) {
      gradient_[j] += std::exchange(drift_[j], drift_[j] + share * gradient_[j]);
    }
  }

  Oracle& oracle_;
  const Space& space_;
  const Regulariser& regulariser_;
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
