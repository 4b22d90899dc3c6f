#pragma once

#include <memory>

#include "methods/aprox/minibatch.h"
#include "methods/common/smoothness.h"

namespace unisum {

// A Bregman divergence D(u, x), with x the batch's point. Vectors have the batch's coordinates in
// play at their head. Unless a geometry says otherwise, it is Euclidean in the free coordinates.
class Geometry {
 public:
  explicit Geometry(const Context& context)
      : context_(context), space_(context.space), regulariser_(context.regulariser) {}
  virtual ~Geometry() = default;

  // A track for steps on the batch's keys alone, if the geometry and the set allow them.
  virtual std::unique_ptr<SparseIterate> MakeSparseIterate(bool /*averages*/) { return nullptr; }

  virtual double DefaultStep(const Scale& scale) const { return scale.step / 4; }
  virtual bool fades_by_itself() const { return false; }

  virtual void Start(const Vector& /*point*/) {}
  // Comes before the calls below, once for each batch.
  virtual void Centre(const Minibatch& /*batch*/) {}
  // next = argmin over u of <slope, u> + psi(u) + D(u, x) / step
  virtual void Step(const Minibatch& batch, ConstSlice slope, double step, Slice next) = 0;
  virtual double Divergence(const Minibatch& batch, ConstSlice point) = 0;
  // Learns where the batch's step ended.
  virtual void Accept(ConstSlice /*next*/) {}
  virtual void Serialize(State& /*state*/) {}

 protected:
  void StepFreely(const Minibatch& batch, ConstSlice slope, double step, Slice next) const {
    const Eigen::Index free = space_.free();
    next.tail(free) =
        batch.point().tail(free) - context_.calibration.intercept_step * step * slope.tail(free);
  }
  double FreeDivergence(const Minibatch& batch, ConstSlice point) const {
    const auto move = (point - batch.point()).tail(space_.free());
    return space_.Dot(move, move) / (2 * context_.calibration.intercept_step);
  }
  // The default step where gradients are measured in the q-norm, in which a row is shorter.
  double DefaultStepInNorm(const Scale& scale, double q) const;

  // NOLINTBEGIN(misc-non-private-member-variables-in-classes)
  const Context& context_;
  const Space& space_;
  const Regulariser& regulariser_;
  // NOLINTEND(misc-non-private-member-variables-in-classes)
};

std::unique_ptr<Geometry> MakeEuclidean(const Context& context);
std::unique_ptr<Geometry> MakeDiagonal(const Context& context);
std::unique_ptr<Geometry> MakeEntropy(const Context& context);
std::unique_ptr<Geometry> MakePnorm(const Context& context, std::optional<double> p);
std::unique_ptr<Geometry> MakeMahalanobis(const Context& context);

}  // namespace unisum
