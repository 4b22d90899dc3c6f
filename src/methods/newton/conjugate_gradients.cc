#include "methods/newton/direction.h"

namespace unisum {
namespace {

class ConjugateGradients final : public DirectionFinder {
 public:
  ConjugateGradients(const Context& context, SecondOrder& parts)
      : penalised_(context.space.penalised()),
        l2_(context.regulariser.l2()),
        hessian_(parts.hessian),
        preconditioner_(parts.preconditioner) {}

  void Find(const Task& task, Vector& direction) override {
    ridge_ = task.damping;
    ridge_.head(penalised_).array() += l2_;
    residual_ = -task.gradient;
    residual_.head(penalised_) -= l2_ * task.point.head(penalised_);
    if (last_rounds_ > kManyRounds) preconditioner_.Strengthen(last_rounds_);
    if (task.far_from_last || last_rounds_ > kManyRounds) preconditioner_.Build(ridge_);
    last_rounds_ = Solve(task, direction);
  }

  void Serialize(State& state) override {
    state("preconditioner", preconditioner_)("last_rounds", last_rounds_);
  }

 private:
  static constexpr int kManyRounds = 40;
  static constexpr int kMostRounds = 250;

  // Returns the number of Hessian products.
  int Solve(const Task& task, Vector& direction) {
    direction.setZero(residual_.size());
    preconditioner_.Apply(residual_, search_);
    double energy = residual_.dot(search_);
    const double enough = task.forcing * task.forcing * energy;
    for (int round = 1; round < kMostRounds; ++round) {
      hessian_.Multiply(search_, product_);
      product_ += ridge_.cwiseProduct(search_);
      const double length = energy / search_.dot(product_);
      if (!(length > 0 && length < kInfinity)) {  // No curvature: leave it to the line search.
        if (round == 1) direction = search_;
        return round;
      }
      direction += length * search_;
      residual_ -= length * product_;
      if (residual_.squaredNorm() <= 2 * l2_ * task.gap_target) return round;

      preconditioner_.Apply(residual_, product_);
      const double last_energy = std::exchange(energy, residual_.dot(product_));
      if (energy <= enough) return round;
      search_ = product_ + (energy / last_energy) * search_;
    }
    return kMostRounds;
  }

  Eigen::Index penalised_;
  double l2_;
  Hessian& hessian_;
  Preconditioner& preconditioner_;
  int last_rounds_ = 0;
  Vector ridge_;
  Vector residual_;
  Vector search_;
  Vector product_;
};

}  // namespace

std::unique_ptr<DirectionFinder> MakeConjugateGradients(const Context& context,
                                                        SecondOrder& parts) {
  return std::make_unique<ConjugateGradients>(context, parts);
}

}  // namespace unisum
