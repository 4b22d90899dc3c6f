#include "methods/common/average.h"
#include "methods/universal/descent.h"

namespace unisum {
namespace {

// Rodomanov, Kavis, Wu, Antonakopoulos and Cevher, "Universal gradient methods for stochastic
// convex optimization": universal steps on minibatch gradients, and the mean of their points.
class Usgm final : public Method {
 public:
  explicit Usgm(const Context& context)
      : descent_(context, Diameter::Estimate::kSpread, ""),
        rule_(context.options.method.average, AverageRule::MeanFor(context.defaults())) {}

  void Start(const Vector& point) override {
    descent_.Start(point);
    descent_.Redraw({});
  }

  void Step() override {
    // The spread is measured from the mean, which must forget the way to the optimum.
    const bool linear = descent_.diameter().Follows(Diameter::Estimate::kSpread) &&
                        !(rule_.given() && rule_.averages());
    ++steps_;
    descent_.Step({}, steps_, linear ? static_cast<double>(steps_) : rule_.Weight(steps_, 1));
  }

  const Vector& Result() override {
    return rule_.averages() ? descent_.Mean() : descent_.registers().Read(descent_.point());
  }

  void Serialize(State& state) override {
    descent_.Serialize(state);
    state("steps", steps_);
  }

 private:
  UniversalDescent descent_;
  AverageRule rule_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUsgm(const Context& context) { return std::make_unique<Usgm>(context); }

}  // namespace unisum
