#include <algorithm>
#include <cmath>

#include "methods/aprox/ball_iterate.h"
#include "methods/aprox/geometry.h"
#include "methods/common/lazy_iterate.h"

namespace unisum {
namespace {

// D(u, x) = |u - x|^2 / 2
class Euclidean final : public Geometry {
 public:
  using Geometry::Geometry;

  std::unique_ptr<SparseIterate> MakeSparseIterate(bool averages) override {
    if (regulariser_.lazily_updatable())
      return std::make_unique<LazyIterate>(context_, IterateOptions{.averages = averages});
    return CanScale(context_) ? std::make_unique<BallIterate>(context_, averages) : nullptr;
  }

  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    regulariser_.Prox(batch.point(), slope, 1 / step, next);
    StepFreely(batch, slope, step, next);
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    const auto move = (point - batch.point()).head(point.size() - space_.free());
    return space_.Dot(move, move) / 2 + FreeDivergence(batch, point);
  }
};

}  // namespace

// With k entries of one size, |a|_2^2 = k^(1 - 2 / q) |a|_q^2. An intercept gains nothing.
double Geometry::DefaultStepInNorm(const Scale& scale, double q) const {
  const ProblemTraits& traits = context_.oracle.traits();
  const double entries =
      traits.keys_per_row > 0 ? traits.keys_per_row : static_cast<double>(traits.shape.keys);
  const double euclidean = Geometry::DefaultStep(scale);
  const double longest = context_.options.problem.intercept ? std::max(euclidean, 0.5) : kInfinity;
  return std::min(euclidean * std::pow(entries, 1 - 2 / q), longest);
}

std::unique_ptr<Geometry> MakeEuclidean(const Context& context) {
  return std::make_unique<Euclidean>(context);
}

}  // namespace unisum
