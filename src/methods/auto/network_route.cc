#include <algorithm>
#include <cmath>

#include "methods/adam/adam_iterate.h"

namespace unisum {
namespace {

// Adam in a network's StandardUnits. The result is the mean of the points x_k with the weights k^3,
// which is as calm as a step that has decayed to 0. So nothing depends on the budget.
class NetworkSchedule final : public AdamSchedule {
 public:
  AdamSteps::Basis basis() const override { return AdamSteps::Basis::kStandard; }

  // Adam's first steps move every weight by the whole step, however faint its gradient.
  double Length(std::int64_t step) const override {
    constexpr double kLongest = 0.04;
    constexpr double kWarmSteps = 10;
    constexpr double kFadingSteps = 2000;
    const auto k = static_cast<double>(step);
    return kLongest * std::min(1.0, k / kWarmSteps) / std::sqrt(1 + k / kFadingSteps);
  }

  bool averages() const override { return true; }
  double Weight(std::int64_t k) const override { return std::pow(k, 3); }
};

}  // namespace

std::unique_ptr<Method> MakeNetworkRoute(const Context& context) {
  return MakeAdamIterate(context, std::make_unique<NetworkSchedule>());
}

}  // namespace unisum
