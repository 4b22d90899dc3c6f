#include "storage/model_record.h"

namespace unisum {

void ModelRecord::SetPoint(std::span<const double> coordinates) {
  point.assign(coordinates.begin(), coordinates.end());
  point.resize(size());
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
