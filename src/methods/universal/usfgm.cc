#include "methods/common/domain.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// The universal stochastic fast gradient method of Rodomanov, Kavis, Wu, Antonakopoulos and Cevher,
// "Universal gradient methods for stochastic convex optimization". For a = 1, 2, ..., with A their
// sum:
//
//     y = x + (a / A)(v - x);  v+ = P(v, g(y), H / a);  x+ = x + (a / A)(v+ - x)
//     H = balance(H, A <g(x+) - g(y), x+ - y>, |v+ - v|)
class Usfgm final : public Method {
 public:
  explicit Usfgm(const Context& context)
      : context_(context), domain_(context, Domain::Estimate::kFenced) {}

  void Start(const Vector& point) override {
    point_ = scout_ = next_scout_ = blend_ = gradient_ = blend_gradient_ = point;
    domain_.Start(point, [&] { return ScaleAt(context_, point).distance; });
  }

  void Step() override {
    const Space& space = context_.space;
    const auto weight = static_cast<double>(++steps_);
    const double total = weight * (weight + 1) / 2;
    blend_ = point_ + (weight / total) * (scout_ - point_);
    context_.oracle.MinibatchGradient(blend_, blend_gradient_);
    domain_.Prox(scout_, blend_gradient_, curvature_ / weight, next_scout_);
    point_ += (weight / total) * (next_scout_ - point_);
    context_.oracle.MinibatchGradient(point_, gradient_);
    const double change = total * space.Dot(gradient_ - blend_gradient_, point_ - blend_);
    curvature_ = domain_.Balance(curvature_, change, space.Norm(next_scout_ - scout_));
    curvature_ *= domain_.Review(point_, gradient_, steps_);
    scout_.swap(next_scout_);
  }

  const Vector& Result() override { return point_; }

  void Serialize(State& state) override {
    state("steps", steps_)("point", point_)("scout", scout_)("curvature", curvature_)("domain",
                                                                                      domain_);
  }

 private:
  const Context& context_;
  Domain domain_;
  Vector point_;  // x
  Vector scout_;  // v
  Vector next_scout_;
  Vector blend_;  // y
  Vector gradient_;
  Vector blend_gradient_;
  double curvature_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUsfgm(const Context& context) {
  return std::make_unique<Usfgm>(context);
}

}  // namespace unisum
