#include <algorithm>
#include <cmath>

#include "methods/adam/adam_iterate.h"
#include "methods/common/average.h"

namespace unisum {
namespace {

// Adam in a network's StandardUnits. The result is the mean of the points x_k with the weights k^3,
// which is as calm as a step that has decayed to 0. So nothing depends on the budget.
class NetworkRoute final : public Method {
 public:
  explicit NetworkRoute(const Context& context)
      : context_(context), iterate_(MakeAdamIterate(context, AdamSteps::Basis::kStandard)) {}

  void Start(const Vector& point) override {
    iterate_->Start(point);
    average_.Start(point);
  }

  void Step() override {
    iterate_->Advance([](std::int64_t k) { return StepLength(static_cast<double>(k)); });
    average_.Add(context_.space, iterate_->point(), std::pow(iterate_->steps(), 3));
  }

  const Vector& Result() override { return average_.mean(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    return iterate_->progress_estimate();
  }
  const char* exchange() const override { return iterate_->exchange(); }
  std::vector<std::string> route() const override { return {"adam"}; }
  bool Recognises(State& state) override {
    return state.Has("adam.mean") || state.Has("ranks.shares");
  }

  void Serialize(State& state) override {
    iterate_->Serialize(state);
    state("average", average_);
  }

 private:
  // Adam's first steps move every weight by the whole step, however faint its gradient.
  static double StepLength(double k) {
    constexpr double kLongest = 0.04;
    constexpr double kWarmSteps = 10;
    constexpr double kFadingSteps = 2000;
    return kLongest * std::min(1.0, k / kWarmSteps) / std::sqrt(1 + k / kFadingSteps);
  }

  const Context& context_;
  std::unique_ptr<AdamIterate> iterate_;
  Average average_;
};

}  // namespace

std::unique_ptr<Method> MakeNetworkRoute(const Context& context) {
  return std::make_unique<NetworkRoute>(context);
}

}  // namespace unisum
