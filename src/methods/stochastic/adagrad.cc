#include <cmath>

#include "methods/common/diameter.h"
#include "methods/common/iterate.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// AdaGrad with one step for all coordinates: x = P(x, g, sqrt(sum of |g|^2 so far) / D).
// --step stands in for D.
class Adagrad final : public Method {
 public:
  explicit Adagrad(const Context& context)
      : context_(context),
        diameter_(context, Diameter::Estimate::kFarthest),
        rule_(context.options.method.average, AverageRule::MeanFor(context.defaults())),
        iterate_(MakeIterate(context, {.averages = rule_.averages(), .diameter = &diameter_})) {}

  std::optional<double> DefaultStep(const Vector& point) override {
    return ScaleAt(context_, point).distance;
  }

  void Start(const Vector& point) override {
    diameter_.Start([&] { return *DefaultStep(point); });
    iterate_->Start(point, 0);
  }

  void Step() override {
    const std::optional<double> given = context_.options.method.step;
    iterate_->Draw(Oracle::kGradient);
    squares_ += iterate_->SquaredGradient();
    // Until there is a gradient there is no step.
    const double step =
        squares_ > 0 ? given.value_or(diameter_.value()) / std::sqrt(squares_) : 1e-100;
    iterate_->Advance(step, rule_.Weight(++steps_, step));
    // Measuring a distance may touch every weight, so it is done ever more rarely.
    if (!given && diameter_.estimated() && steps_ >= next_measurement_) {
      diameter_.Reach(iterate_->Distance());
      next_measurement_ = steps_ + 1 + steps_ / 16;
    }
  }

  const Vector& Result() override { return iterate_->Result(); }

  void Serialize(State& state) override {
    state("steps", steps_)("next_measurement", next_measurement_)("squares", squares_);
    state("domain", diameter_)("iterate", *iterate_);
  }

 private:
  const Context& context_;
  Diameter diameter_;
  AverageRule rule_;
  std::unique_ptr<Iterate> iterate_;
  double squares_ = 0;
  std::int64_t steps_ = 0;
  std::int64_t next_measurement_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeAdagrad(const Context& context) {
  return std::make_unique<Adagrad>(context);
}

}  // namespace unisum
