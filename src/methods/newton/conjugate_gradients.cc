#include "methods/newton/direction.h"

namespace unisum {
namespace {

class ConjugateGradients final : public DirectionFinder {
 public:
  ConjugateGradients(const Context& context, Hessian& hessian, Preconditioner& preconditioner)
      : context_(context),
        space_(context.space),
        hessian_(hessian),
        preconditioner_(preconditioner) {}

  bool Find(const Task& task, Vector& direction) override {
    space_.Assign(ridge_, task.damping);
    context_.regulariser.AddCurvature(ridge_);
    space_.Assign(residual_, task.gradient);
    context_.regulariser.AddSmoothGradient(task.point, residual_);
    space_.Assign(residual_, -residual_);
    if (last_rounds_ != kPrepared) {
      const bool stronger = preconditioner_.Strengthen(last_rounds_);
      if (task.far_from_last || stronger || last_rounds_ > kManyRounds)
        preconditioner_.Build(ridge_);
      last_rounds_ = kPrepared;
    }
    context_.oracle.UncountedIfAbandoned([&] { last_rounds_ = Solve(task, direction); });
    return last_rounds_ < kMostRounds;
  }

  void Serialize(State& state) override {
    state("preconditioner", preconditioner_)("last_rounds", last_rounds_);
  }

 private:
  static constexpr int kPrepared =
      -1;  // The preconditioner is built for a step that was abandoned.
  static constexpr int kManyRounds = 40;
  static constexpr int kMostRounds = 250;

  // Returns the number of Hessian products.
  int Solve(const Task& task, Vector& direction) {
    space_.Assign(direction, Vector::Zero(residual_.size()));
    preconditioner_.Apply(residual_, search_);
    double energy = space_.Dot(residual_, search_);
    const double enough = task.forcing * task.forcing * energy;
    for (int round = 1; round < kMostRounds; ++round) {
      hessian_.Multiply(search_, product_);
      space_.Assign(product_, product_ + ridge_.cwiseProduct(search_));
      const double length = energy / space_.Dot(search_, product_);
      if (!(length > 0 && length < kInfinity)) {  // No curvature: leave it to the line search.
        if (round == 1) direction = search_;
        return round;
      }
      space_.Assign(direction, direction + length * search_);
      space_.Assign(residual_, residual_ - length * product_);
      if (space_.SquaredNorm(residual_) <=
          2 * context_.regulariser.strong_convexity() * task.gap_target)
        return round;

      preconditioner_.Apply(residual_, product_);
      const double last_energy = std::exchange(energy, space_.Dot(residual_, product_));
      if (energy <= enough || context_.deadline.HasPassed()) return round;
      space_.Assign(search_, product_ + (energy / last_energy) * search_);
    }
    return kMostRounds;
  }

  const Context& context_;
  const Space& space_;
  Hessian& hessian_;
  Preconditioner& preconditioner_;
  int last_rounds_ = 0;
  Vector ridge_;
  Vector residual_;
  Vector search_;
  Vector product_;
};

}  // namespace

std::unique_ptr<DirectionFinder> MakeConjugateGradients(const Context& context, Hessian& hessian,
                                                        Preconditioner& preconditioner) {
  return std::make_unique<ConjugateGradients>(context, hessian, preconditioner);
}

}  // namespace unisum
