#include "methods/common/snapshot.h"

namespace unisum {

Snapshot::Snapshot(const Context& context) : oracle_(context.oracle), space_(context.space) {
  Problem& problem = context.problem;
  record_ =
      oracle_.Define([&](auto... pass) { return problem.RecordGradient(pass..., gradients_); });
  difference_ =
      oracle_.Define([&](auto... pass) { return problem.AddGradientChange(pass..., gradients_); });
}

double Snapshot::Take(const Vector& point) {
  point_ = point;
  gradient_.resize(point.size());
  return oracle_.Mean(record_, oracle_.AllRows(), point_, gradient_);
}

void Snapshot::Serialize(State& state) {
  state("point", point_)("gradient", gradient_);
  if (state.loading() && space_.Any(point_.size() > 0)) {
    Vector same_gradient(point_.size());
    oracle_.Mean(record_, oracle_.AllRows(), point_, same_gradient);
  }
}

}  // namespace unisum
