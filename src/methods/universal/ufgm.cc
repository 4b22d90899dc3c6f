#include <cmath>

#include "methods/universal/backtracking.h"

namespace unisum {
namespace {

// Nesterov's universal fast gradient method. With H by backtracking, a from H a^2 = A + a, and
// tau = a / (A + a):
//
//     x = y + tau (v - y);  y += tau (P(v, grad f(x), 1 / a) - y)
//     v = P(start, the mean of all grad f(x) with the weights a, 1 / (A + a))
class Ufgm final : public Method {
 public:
  explicit Ufgm(const Context& context) : context_(context), search_(context) {}

  void Start(const Vector& point) override {
    start_ = point_ = scout_ = blend_ = next_ = point;
    gradient_ = mean_gradient_ = context_.space.Zero();
    search_.Start(point, context_.oracle.Loss(Oracle::kGradient, context_.oracle.AllRows(), point));
  }

  void Step() override {
    Oracle& oracle = context_.oracle;
    for (bool accepted = false; !accepted;) {
      const double half_step = 0.5 / search_.curvature();
      const double weight = half_step + std::sqrt(half_step * (half_step + 2 * total_));
      const double tau = weight / (total_ + weight);
      blend_ = point_ + tau * (scout_ - point_);
      const double loss = oracle.FullGradient(blend_, gradient_);
      context_.regulariser.Prox(scout_, gradient_, 1 / weight, next_);
      next_ = point_ + tau * (next_ - point_);
      const double next_loss = oracle.Loss(Oracle::kGradient, oracle.AllRows(), next_);
      accepted = search_.Accepts({blend_, gradient_, next_, loss, next_loss, tau});
      if (!accepted) continue;
      total_ += weight;
      mean_gradient_ += tau * (gradient_ - mean_gradient_);
    }
    point_.swap(next_);
    context_.regulariser.Prox(start_, mean_gradient_, 1 / total_, scout_);
  }

  const Vector& Result() override { return search_.best(); }

  std::vector<std::string> route() const override { return {"ufgm"}; }

  void Serialize(State& state) override {
    state("point", point_)("scout", scout_)("mean_gradient", mean_gradient_)("total", total_)(
        "search", search_);
  }

 private:
  const Context& context_;
  Backtracking search_;
  Vector start_;
  Vector point_;  // y
  Vector scout_;  // v
  Vector blend_;  // x
  Vector next_;
  Vector gradient_;
  Vector mean_gradient_;
  double total_ = 0;  // A
};

}  // namespace

std::unique_ptr<Method> MakeUfgm(const Context& context) { return std::make_unique<Ufgm>(context); }

}  // namespace unisum
