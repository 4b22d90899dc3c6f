#include <algorithm>
#include <cmath>

#include "methods/adam/adam_steps.h"
#include "methods/common/average.h"
#include "methods/method.h"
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
        network_(*context.problem.network()),
        centred_(std::ranges::any_of(network_.standards().features,
                                     [](const Standard& feature) { return feature.centre != 0; })),
        first_owned_(context.exchange.map().first_owned()),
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
    if (centred_) {
      context_.space.Free(gradient_, biases_);
      ForEachCentre(
          [&](double centre, Eigen::Index place, Eigen::Index output, Eigen::Index count) {
            gradient_.segment(place, count) -= centre * biases_.segment(output, count);
          });
    }
    ShiftBiases(+1);
    ++steps_;
    adam_.Take(steps_, StepLength(), gradient_, point_);
    ShiftBiases(-1);
    average_.Add(context_.space, point_, std::pow(steps_, 3));
  }

  const Vector& Result() override { return average_.mean(); }

  std::vector<std::string> route() const override { return {"adam"}; }
  bool Recognises(State& state) override { return state.Has("adam.mean"); }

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
    Vector units(context_.space.whole().size());
    for (const Layer& layer : layers) {
      const double inputs = &layer == &layers.front() ? standards.nonzeros_per_row
                                                      : static_cast<double>(layer.inputs);
      const double output = &layer == &layers.back() ? standards.scores.scale : 1;
      const double unit = output / std::sqrt(1 + inputs);
      units.segment(layer.first_weight, layer.weights()).setConstant(unit);
      units.segment(layer.first_bias, layer.outputs).setConstant(unit);
    }
    for (std::int64_t j = 0; j < first().inputs; ++j) {
      units.segment(j * first().outputs, first().outputs) /= standards.features[j].scale;
    }
    return context_.space.SliceOf(units);
  }

  // Calls visit(centre, first place, first output, count) for this server's weights of each feature
  // that has a centre.
  void ForEachCentre(const auto& visit) const {
    const std::int64_t outputs = first().outputs;
    const std::int64_t end = std::min(first_owned_ + context_.space.penalised(), first().weights());
    for (std::int64_t at = first_owned_, count = 0; at < end; at += count) {
      count = std::min(outputs - at % outputs, end - at);
      const double centre = network_.standards().features[at / outputs].centre;
      if (centre != 0) visit(centre, at - first_owned_, at % outputs, count);
    }
  }

  // The first layer's biases, which are the first free coordinates, gain sign * W' centres.
  void ShiftBiases(double sign) {
    if (!centred_) return;
    biases_.setZero(first().outputs);
    ForEachCentre([&](double centre, Eigen::Index place, Eigen::Index output, Eigen::Index count) {
      biases_.segment(output, count) += centre * point_.segment(place, count);
    });
    const Space& space = context_.space;
    space.Total(Span(biases_));
    if (space.free() > 0) point_.segment(space.penalised(), first().outputs) += sign * biases_;
  }

  const Layer& first() const { return network_.layers().front(); }

  const Context& context_;
  const NetworkProblem& network_;
  bool centred_;
  std::int64_t first_owned_;
  AdamSteps adam_;
  Average average_;
  Vector point_;
  Vector gradient_;
  Vector biases_;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeNetworkRoute(const Context& context) {
  return std::make_unique<NetworkRoute>(context);
}

}  // namespace unisum
