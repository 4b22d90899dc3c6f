#include <algorithm>
#include <cmath>

#include "methods/adam_steps.h"
#include "methods/average.h"
#include "methods/routes.h"
#include "problems/network/network_problem.h"

namespace unisum {
namespace {

// Adam as if the features and the scores were standardised, with steps in proportion to each
// layer's first weights. The result is the mean of the points x_k with the weights k^3, which is as
// calm as a step that has decayed to 0. So nothing depends on the budget.
class NetworkRoute final : public Method {
 public:
  explicit NetworkRoute(const Context& context)
      : context_(context),
        network_(dynamic_cast<NetworkProblem&>(context.problem)),
        adam_(context) {}

  void Start(const Vector& point) override {
    const double scores = network_.standards().scores.scale;
    point_ = gradient_ = point;
    adam_.Start(Units(), AdamSteps::kFloor * std::min(1.0, scores * scores));
    average_.Start(point);
  }

  // With centred features, the first layer's biases would be c = b + W' centres. The step is on W
  // and c, which leaves the penalties and the constraint as they are.
  void Step() override {
    context_.oracle.MinibatchGradient(point_, gradient_);
    ForEachCentre([&](double centre, std::int64_t j) {
      WeightsOf(j, gradient_) -= centre * Biases(gradient_);
      Biases(point_) += centre * WeightsOf(j, point_);
    });
    ++steps_;
    adam_.Take(steps_, StepLength(), gradient_, point_);
    ForEachCentre(
        [&](double centre, std::int64_t j) { Biases(point_) -= centre * WeightsOf(j, point_); });
    average_.Add(context_.space, point_, std::pow(steps_, 3));
  }

  const Vector& Result() override { return average_.mean(); }

  void Serialize(State& state) override {
    state("steps", steps_)("point", point_)("adam", adam_)("average", average_);
  }

 private:
  // Adam's first steps move every weight by the whole step, however faint its gradient.
  double StepLength() const {
    constexpr double kLongest = 0.04;
    constexpr double kWarmSteps = 10;
    constexpr double kFadingSteps = 2000;
    const auto k = static_cast<double>(steps_);
    return kLongest * std::min(1.0, k / kWarmSteps) / std::sqrt(1 + k / kFadingSteps);
  }

  // 1 / sqrt(a row's non-zero inputs), in the data's own units.
  Vector Units() const {
    const Layers& layers = network_.layers();
    const Standards& standards = network_.standards();
    Vector units(context_.space.size());
    for (const Layer& layer : layers) {
      const double inputs = &layer == &layers.front() ? standards.nonzeros_per_row
                                                      : static_cast<double>(layer.inputs);
      const double output = &layer == &layers.back() ? standards.scores.scale : 1;
      const double unit = output / std::sqrt(1 + inputs);
      units.segment(layer.first_weight, layer.weights()).setConstant(unit);
      units.segment(layer.first_bias, layer.outputs).setConstant(unit);
    }
    for (std::int64_t j = 0; j < first().inputs; ++j) {
      WeightsOf(j, units) /= standards.features[j].scale;
    }
    return units;
  }

  template <class Visit>
  void ForEachCentre(const Visit& visit) const {
    for (std::int64_t j = 0; const Standard& feature : network_.standards().features) {
      if (feature.centre != 0) visit(feature.centre, j);
      ++j;
    }
  }

  const Layer& first() const { return network_.layers().front(); }
  Vector::SegmentReturnType WeightsOf(std::int64_t feature, Vector& vector) const {
    return vector.segment(feature * first().outputs, first().outputs);
  }
  Vector::SegmentReturnType Biases(Vector& vector) const {
    return vector.segment(first().first_bias, first().outputs);
  }

  const Context& context_;
  const NetworkProblem& network_;
  AdamSteps adam_;
  Average average_;
  Vector point_;
  Vector gradient_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeNetworkRoute(const Context& context) {
  return std::make_unique<NetworkRoute>(context);
}

}  // namespace unisum
