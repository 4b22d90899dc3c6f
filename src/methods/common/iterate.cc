#include "methods/common/iterate.h"

#include "methods/common/domain.h"
#include "methods/common/folded_iterate.h"

namespace unisum {
namespace {

bool HasBall(const IterateOptions& options) {
  return options.domain != nullptr && options.domain->has_ball();
}

class DenseIterate final : public Iterate {
 public:
  DenseIterate(const Context& context, const IterateOptions& options)
      : context_(context), options_(options) {}

  void Start(const Vector& point, double average_weight) override {
    point_ = point;
    gradient_.resize(point.size());
    if (options_.variate != ControlVariate::kNone) variate_.setZero(point.size());
    if (options_.averages) average_.Start(point, average_weight);
  }

  void SetVariate(const Vector& variate) override { variate_ = variate; }

  void Draw(Oracle::SummandId summand) override {
    context_.oracle.Mean(summand, context_.oracle.NextBatch(), point_, gradient_);
  }

  double SquaredGradient() const override { return context_.space.Dot(gradient_, gradient_); }

  void Advance(double step, double average_weight) override {
    AddVariate();
    if (options_.projects) {
      context_.space.Weights(gradient_) +=
          context_.regulariser.Subgradient(context_.space.Weights(point_));
      context_.regulariser.Project(point_ -= step * gradient_);
    } else if (HasBall(options_)) {
      before_ = point_;
      options_.domain->Prox(before_, gradient_, 1 / step, point_);
    } else {
      context_.regulariser.Prox(point_, gradient_, 1 / step, point_);
    }
    if (options_.averages) average_.Add(context_.space, point_, average_weight);
  }

  const Vector& Point() override { return point_; }
  const Vector& Result() override { return options_.averages ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("point", point_)("drift", variate_)("average", average_);
  }

 private:
  void AddVariate() {
    if (options_.variate == ControlVariate::kFixed) gradient_ += variate_;
    if (options_.variate != ControlVariate::kRunning) return;
    const double share = static_cast<double>(context_.oracle.batch_size()) /
                         static_cast<double>(context_.oracle.rows());
    for (Eigen::Index j = 0; j < variate_.size(); ++j) {
      gradient_[j] += std::exchange(variate_[j], variate_[j] + share * gradient_[j]);
    }
  }

  const Context& context_;
  IterateOptions options_;
  Vector point_;
  Vector before_;
  Vector gradient_;
  Vector variate_;
  Average average_;
};

// Whether the steps that a weight misses have a closed form.
bool CanCatchUp(const Regulariser& regulariser, const IterateOptions& options) {
  if (!regulariser.lazily_updatable() || HasBall(options)) return false;
  if (options.projects) return regulariser.smooth() || !regulariser.penalises();
  return options.variate == ControlVariate::kNone || !regulariser.constrained();
}

}  // namespace

std::unique_ptr<Iterate> MakeIterate(const Context& context, const IterateOptions& options) {
  const Oracle& oracle = context.oracle;
  if (oracle.IsSparse(oracle.batch_size()) && CanCatchUp(context.regulariser, options)) {
    const bool folds = oracle.alone() && oracle.traits().rank_one && context.regulariser.smooth() &&
                       !options.looks;
    if (folds) return std::make_unique<FoldedIterate>(context, options);
    return std::make_unique<LazyIterate>(context, options);
  }
  return std::make_unique<DenseIterate>(context, options);
}

}  // namespace unisum
