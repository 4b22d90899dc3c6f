#include "methods/universal/backtracking.h"

namespace unisum {
namespace {

// Nesterov's universal primal gradient method: x+ = P(x, grad f(x), H), with H by backtracking.
class Ugm final : public Method {
 public:
  explicit Ugm(const Context& context) : context_(context), search_(context) {}

  void Start(const Vector& point) override {
    point_ = next_point_ = gradient_ = next_gradient_ = point;
    loss_ = context_.oracle.FullGradient(point_, gradient_);
    search_.Start(point_, loss_);
  }

  void Step() override {
    double next_loss = 0;
    do {
      context_.regulariser.Prox(point_, gradient_, search_.curvature(), next_point_);
      next_loss = context_.oracle.FullGradient(next_point_, next_gradient_);
    } while (!search_.Accepts({point_, gradient_, next_point_, loss_, next_loss}));
    point_.swap(next_point_);
    gradient_.swap(next_gradient_);
    loss_ = next_loss;
  }

  const Vector& Result() override { return search_.best(); }

  void Serialize(State& state) override {
    state("point", point_)("gradient", gradient_)("loss", loss_)("search", search_);
  }

 private:
  const Context& context_;
  Backtracking search_;
  Vector point_;
  Vector gradient_;
  Vector next_point_;
  Vector next_gradient_;
  double loss_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUgm(const Context& context) { return std::make_unique<Ugm>(context); }

}  // namespace unisum
