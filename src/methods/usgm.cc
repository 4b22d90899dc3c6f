#include "methods/average.h"
#include "methods/domain.h"

namespace unisum {
namespace {

// Rodomanov, Kavis, Wu, Antonakopoulos and Cevher, "Universal gradient methods for stochastic
// convex optimization". The curvature estimate H replaces a step size.
class Usgm final : public Method {
 public:
  explicit Usgm(const Context& context)
      : oracle_(context.oracle),
        space_(context.space),
        domain_(context),
        rule_(context.options.method.average, AverageRule::kUniform) {}

  void Start(const Vector& point) override {
    point_ = next_point_ = point;
    gradient_ = next_gradient_ = space_.Zero();
    domain_.Start(point);
    average_.Start(point);
    oracle_.MinibatchGradient(point_, gradient_);
    curvature_ = domain_.FirstCurvature(gradient_);
  }

  void Step() override {
    domain_.Prox(point_, gradient_, curvature_, next_point_);
    oracle_.MinibatchGradient(next_point_, next_gradient_);
    curvature_ *= domain_.Reach(next_point_);
    const double change = space_.Dot(next_gradient_ - gradient_, next_point_ - point_);
    curvature_ = domain_.Balance(curvature_, change, space_.Norm(next_point_ - point_));
    point_.swap(next_point_);
    gradient_.swap(next_gradient_);
    if (rule_.averages()) average_.Add(point_, rule_.Weight(++steps_, 1));
  }

  const Vector& Result() override { return rule_.averages() ? average_.mean() : point_; }

  void Serialize(State& state) override {
    state("point", point_)("gradient", gradient_)("curvature", curvature_);
    state("domain", domain_)("average", average_)("steps", steps_);
  }

 private:
  Oracle& oracle_;
  const Space& space_;
  Domain domain_;
  AverageRule rule_;
  Average average_;
  Vector point_;
  Vector gradient_;
  Vector next_point_;
  Vector next_gradient_;
  double curvature_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUsgm(const Context& context) { return std::make_unique<Usgm>(context); }

}  // namespace unisum
