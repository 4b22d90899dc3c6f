#include <algorithm>
#include <cmath>

#include "methods/aprox/geometry.h"

namespace unisum {
namespace {

// The floor is for a coordinate that has had no gradient.
double MetricOf(double squares) { return std::max(std::sqrt(squares), 1e-12); }

// For a constant step and no average. While no batch touches a weight its metric stays the
// same, so the steps that it misses have a closed form.
class DiagonalIterate final : public SparseIterate {
 public:
  DiagonalIterate(const Context& context, const Vector& squares)
      : shape_(context.space.shape()),
        penalty_(context.regulariser.weight_penalty()),
        squares_(squares) {}

  void Start(const Vector& point, double /*average_weight*/) override {
    stored_ = current_ = point;
    steps_seen_.setZero(point.size());
  }

  const Vector& Refresh(Keys keys) override {
    ForEachCoordinateOf(shape_, keys, [&](Eigen::Index j) { current_[j] = Current(j); });
    return current_;
  }

  void Place(Keys keys, const Vector& next, double step, double /*average_weight*/) override {
    step_ = step;
    ++steps_;
    ForEachCoordinateOf(shape_, keys, [&](Eigen::Index j) {
      stored_[j] = next[j];
      steps_seen_[j] = steps_;
    });
  }

  const Vector& Result() override {
    for (Eigen::Index j = 0; j < stored_.size(); ++j) current_[j] = Current(j);
    return current_;
  }

  void Serialize(State& state) override {
    state("stored", stored_)("steps_seen", steps_seen_)("steps", steps_)("step", step_);
  }

 private:
  double Current(Eigen::Index j) const {
    const double missed = steps_ - steps_seen_[j];
    if (missed == 0 || stored_[j] == 0) return stored_[j];
    return penalty_.AfterIdleSteps(stored_[j], missed, MetricOf(squares_[j]) / step_);
  }

  Shape shape_;
  WeightPenalty penalty_;
  const Vector& squares_;
  Vector stored_;
  Vector steps_seen_;
  Vector current_;
  double steps_ = 0;
  double step_ = 0;
};

// Duchi, Hazan and Singer's diagonal AdaGrad: D(u, x) = (u - x)' H (u - x) / 2 in all coordinates,
// with H_j the root of the sum of g_j^2, this batch's included.
class Diagonal final : public Geometry {
 public:
  using Geometry::Geometry;

  std::unique_ptr<SparseIterate> MakeSparseIterate(bool averages) override {
    if (!regulariser_.lazily_updatable()) return nullptr;
    if (averages || (regulariser_.penalises() && context_.options.method.step_decay))
      return nullptr;
    return std::make_unique<DiagonalIterate>(context_, squares_);
  }

  double DefaultStep(const Scale& scale) const override { return scale.distance / 4; }
  bool fades_by_itself() const override { return true; }

  void Start(const Vector& /*point*/) override { squares_ = metric_ = curvatures_ = space_.Zero(); }

  void Centre(const Minibatch& batch) override {
    batch.ForEachCoordinate([&](Eigen::Index j, Eigen::Index place) {
      const double slope = batch.gradient()[place];
      metric_[place] = MetricOf(squares_[j] += slope * slope);
    });
  }

  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    batch.Fit(curvatures_) = batch.Fit(metric_) / step;
    regulariser_.Prox(batch.point(), slope, batch.Fit(curvatures_), next);
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    return space_.Dot(batch.Fit(metric_), (point - batch.point()).cwiseAbs2()) / 2;
  }

  void Serialize(State& state) override { state("squares", squares_); }

 private:
  Vector squares_;
  Vector metric_;
  Vector curvatures_;
};

}  // namespace

std::unique_ptr<Geometry> MakeDiagonal(const Context& context) {
  return std::make_unique<Diagonal>(context);
}

}  // namespace unisum
