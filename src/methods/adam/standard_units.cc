#include "methods/adam/standard_units.h"

#include <algorithm>
#include <cmath>

namespace unisum {

StandardUnits::StandardUnits(const NetworkProblem& network, const Space& space,
                             std::int64_t first_owned)
    : network_(network),
      space_(space),
      first_owned_(first_owned),
      centred_(network.standards().Centred()) {}

Vector StandardUnits::Units() const {
  const Layers& layers = network_.layers();
  const Standards& standards = network_.standards();
  Vector units(space_.whole().size());
  for (const Layer& layer : layers) {
    const double inputs =
        &layer == &layers.front() ? standards.nonzeros_per_row : static_cast<double>(layer.inputs);
    const double output = &layer == &layers.back() ? standards.scores.scale : 1;
    const double unit = output / std::sqrt(1 + inputs);
    units.segment(layer.first_weight, layer.weights()).setConstant(unit);
    units.segment(layer.first_bias, layer.outputs).setConstant(unit);
  }
  for (std::int64_t j = 0; j < first().inputs; ++j) {
    units.segment(j * first().outputs, first().outputs) /= standards.features[j].scale;
  }
  return space_.SliceOf(units);
}

// Calls visit(centre, first place, first output, count) for the space's weights of each feature
// that has a centre.
void StandardUnits::ForEachCentre(const auto& visit) const {
  const std::int64_t outputs = first().outputs;
  for (const Column feature : centred_) {
    const std::int64_t begin = std::max(feature * outputs, first_owned_);
    const std::int64_t end = std::min((feature + 1) * outputs, first_owned_ + space_.penalised());
    if (begin >= end) continue;
    visit(network_.standards().features[feature].centre, begin - first_owned_,
          begin - feature * outputs, end - begin);
  }
}

void StandardUnits::CentreGradient(Vector& gradient) {
  if (centred_.empty()) return;
  space_.Free(gradient, biases_);
  ForEachCentre([&](double centre, Eigen::Index place, Eigen::Index output, Eigen::Index count) {
    gradient.segment(place, count) -= centre * biases_.segment(output, count);
  });
}

// The first layer's biases are the first free coordinates.
void StandardUnits::ShiftBiases(double sign, Vector& point) {
  if (centred_.empty()) return;
  biases_.setZero(first().outputs);
  ForEachCentre([&](double centre, Eigen::Index place, Eigen::Index output, Eigen::Index count) {
    biases_.segment(output, count) += centre * point.segment(place, count);
  });
  space_.Total(Span(biases_));
  if (space_.free() > 0) point.segment(space_.penalised(), first().outputs) += sign * biases_;
}

}  // namespace unisum
