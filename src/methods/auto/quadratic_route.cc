#include <Eigen/Cholesky>

#include "methods/common/accelerated_descent.h"
#include "methods/common/stall_watch.h"
#include "methods/method.h"

namespace unisum {
namespace {

// Measures the Hessian column by column, and solves on every server alike. Later steps mend the
// rounding.
class QuadraticRoute final : public Method {
 public:
  explicit QuadraticRoute(const Context& context) : context_(context), space_(context.space) {}

  void Start(const Vector& point) override {
    point_ = gradient_ = point;
    objective_ = Expand();
  }

  void Step() override {
    if (hessian_.size() == 0) MeasureHessian();
    const Regulariser regulariser = context_.regulariser.On(Space(space_.whole()));
    const Vector before = space_.Whole(point_);
    Vector gradient = space_.Whole(gradient_);
    const auto hessian = hessian_.reshaped(before.size(), before.size());
    Vector next;
    if (regulariser.smooth()) {
      // A hair of damping keeps the step out of any null space.
      Eigen::MatrixXd damped = hessian;
      Vector diagonal = (1 + 1e-13) * damped.diagonal().array() + 1e-300;
      regulariser.AddCurvature(diagonal);
      damped.diagonal() = diagonal;
      regulariser.AddSmoothGradient(before, gradient);
      next = before - damped.ldlt().solve(gradient);
    } else {
      const auto multiply = [&](const Vector& vector, Vector& product) {
        product = hessian * vector;
      };
      next = solver_.MinimiseQuadratic(regulariser, before, gradient,
                                       {hessian.diagonal().cwiseMax(1e-100)}, multiply,
                                       {1e-10, 20000, context_.deadline, 1000});
    }
    point_ = space_.SliceOf(next);
    objective_ = Expand();
    watch_.Observe(objective_, (next - before).norm());
    ++steps_;
  }

  const Vector& Result() override { return point_; }

  std::optional<ProgressEstimate> progress_estimate() const override {
    return ProgressEstimate{objective_, 0, watch_.idle_steps() >= 3 || steps_ >= 100};
  }

  std::vector<std::string> route() const override { return {"quadratic"}; }
  bool Recognises(State& state) override { return state.Has("hessian"); }

  void Serialize(State& state) override {
    state("point", point_)("gradient", gradient_)("objective", objective_);
    state.Common("hessian", hessian_)("watch", watch_)("steps", steps_);
  }

 private:
  double Expand() {
    return context_.oracle.FullGradient(point_, gradient_) + context_.regulariser.Value(point_);
  }

  void MeasureHessian() {
    const Eigen::Index size = space_.whole().size();
    const double distance = 1e3 * (1 + space_.Norm(point_));
    Eigen::MatrixXd columns(size, size);
    Vector there(point_.size());
    for (Eigen::Index j = 0; j < size; ++j) {
      context_.oracle.FullGradient(point_ + distance * space_.SliceOf(Vector::Unit(size, j)),
                                   there);
      columns.col(j) = space_.Whole(there - gradient_) / distance;
    }
    hessian_ = (columns + columns.transpose()).reshaped() / 2;
  }

  const Context& context_;
  const Space& space_;
  AcceleratedDescent solver_;
  StallWatch watch_;
  Vector point_;
  Vector gradient_;
  Vector hessian_;
  double objective_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeQuadraticRoute(const Context& context) {
  return std::make_unique<QuadraticRoute>(context);
}

}  // namespace unisum
