#pragma once

#include <memory>

#include "methods/newton/direction.h"

namespace unisum {

// An inexact proximal Newton method with a line search, so every step lowers F. It is indifferent
// to the scale of the columns, which makes it the route that `auto` can always fall back on.
class Newton final : public Method {
 public:
  explicit Newton(const Context& context);

  void Start(const Vector& point) override;
  void Step() override;
  const Vector& Result() override { return point_; }
  void Serialize(State& state) override;
  std::optional<Outlook> outlook() const override;

 private:
  void Expand();
  double SearchLine();
  void WatchProgress();

  const Context& context_;
  Expansion expansion_;
  Hessian hessian_;
  std::unique_ptr<DirectionFinder> finder_;

  Vector point_;
  double last_gain_ = 1;  // The last step's predicted fall in F, relative to F.
  double best_objective_ = kInfinity;
  double best_gap_ = kInfinity;
  int idle_steps_ = 0;

  // At the point.
  Vector gradient_;
  double loss_ = 0;
  double objective_ = 0;
  double gap_ = 0;

  Vector damping_;
  Vector direction_;
  Vector scratch_;
};

}  // namespace unisum
