#include "storage/model_record.h"

#include <cmath>

namespace unisum {
namespace {

// Calls visit(feature, weight, bias of its output) for the first layer.
template <class Visit>
void ForFirstWeights(const ModelRecord& model, std::vector<double>& point, Visit visit) {
  if (model.rescaling.empty()) return;
  const Layer layer = model.layers().front();
  for (std::int64_t j = 0; j < layer.inputs; ++j) {
    for (std::int64_t k = 0; k < layer.outputs; ++k) {
      visit(j, point[j * layer.outputs + k], point[layer.first_bias + k]);
    }
  }
}

}  // namespace

void ModelRecord::SetPoint(std::span<const double> coordinates) {
  point.assign(coordinates.begin(), coordinates.end());
  point.resize(size());
  ForFirstWeights(*this, point, [&](std::int64_t j, double& weight, double& bias) {
    weight /= rescaling.scale(j);
    bias -= weight * rescaling.centre(j);
  });
}

std::vector<double> ModelRecord::ForSolver(std::vector<double> own_point) const {
  ForFirstWeights(*this, own_point, [&](std::int64_t j, double& weight, double& bias) {
    bias += weight * rescaling.centre(j);
    weight *= rescaling.scale(j);
  });
  return own_point;
}

double ModelRecord::Penalty() const {
  const std::vector<double> rescaled = ForSolver(point);
  double sum = 0;
  for (const double w : std::span(rescaled).first(layers().weights())) {
    sum += 0.5 * l2 * w * w + l1 * std::abs(w);
  }
  return sum;
}

std::vector<double> ModelRecord::WeightsByOutput(const Layer& layer) const {
  std::vector<double> weights(layer.weights());
  for (std::int64_t j = 0; j < layer.inputs; ++j) {
    for (std::int64_t k = 0; k < layer.outputs; ++k) {
      weights[k * layer.inputs + j] = point[layer.first_weight + j * layer.outputs + k];
    }
  }
  return weights;
}

std::vector<std::string> ModelRecord::ClassNames() const {
  std::vector<std::string> names;
  names.reserve(classes.size());
  for (const Class& one : classes) names.push_back(one.name);
  return names;
}

}  // namespace unisum
