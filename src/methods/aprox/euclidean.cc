#include <algorithm>
#include <cmath>

#include "methods/aprox/geometry.h"
#include "methods/common/lazy_iterate.h"

namespace unisum {
namespace {

// D(u, x) = |u - x|^2 / 2
class Euclidean final : public Geometry {
 public:
  using Geometry::Geometry;

  std::unique_ptr<Track> MakeLazyTrack(bool averages) override {
    return std::make_unique<LazyIterate>(context_, Manner{.averages = averages, .looks = true});
  }

  void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) override {
    regulariser_.Prox(batch.point(), slope, 1 / step, next);
  }

  double Divergence(const Minibatch& batch, ConstSlice point) override {
    return space_.Dot(point - batch.point(), point - batch.point()) / 2;
  }
};

}  // namespace

// With k entries of one size, |a|_2^2 = k^(1 - 2 / q) |a|_q^2. An intercept gains nothing.
double Geometry::DefaultStepInNorm(const Scale& scale, double q) const {
  const Outline& outline = context_.oracle.outline();
  const double entries =
      outline.keys_per_row > 0 ? outline.keys_per_row : static_cast<double>(outline.shape.keys);
  const double euclidean = Geometry::DefaultStep(scale);
  const double longest = context_.options.problem.intercept ? std::max(euclidean, 0.5) : kInfinity;
  return std::min(euclidean * std::pow(entries, 1 - 2 / q), longest);
}

std::unique_ptr<Geometry> MakeEuclidean(const Context& context) {
  return std::make_unique<Euclidean>(context);
}

}  // namespace unisum
