#include "methods/common/average.h"
#include "methods/universal/descent.h"

namespace unisum {
namespace {

// Rodomanov, Kavis, Wu, Antonakopoulos and Cevher, "Universal gradient methods for stochastic
// convex optimization": universal steps on minibatch gradients, and the mean of their points.
class Usgm final : public Method {
 public:
  explicit Usgm(const Context& context)
      : context_(context),
        descent_(context),
        rule_(context.options.method.average, AverageRule::MeanFor(context.defaults())) {}

  void Start(const Vector& point) override {
    average_.Start(point);
    descent_.Start(point);
    descent_.Redraw(std::bind_front(&Usgm::Estimate, this));
  }

  void Step() override {
    descent_.Step(std::bind_front(&Usgm::Estimate, this));
    if (rule_.averages()) average_.Add(context_.space, descent_.point(), rule_.Weight(++steps_, 1));
  }

  const Vector& Result() override { return rule_.averages() ? average_.mean() : descent_.point(); }

  void Serialize(State& state) override {
    descent_.Serialize(state);
    state("average", average_)("steps", steps_);
  }

 private:
  void Estimate(const Vector& point, Vector& gradient) {
    context_.oracle.MinibatchGradient(point, gradient);
  }

  const Context& context_;
  UniversalDescent descent_;
  AverageRule rule_;
  Average average_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUsgm(const Context& context) { return std::make_unique<Usgm>(context); }

}  // namespace unisum
