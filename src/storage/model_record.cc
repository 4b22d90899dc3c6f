#include "storage/model_record.h"

namespace unisum {

std::int64_t ModelRecord::size() const { return (schema.features + 1) * outputs; }

void ModelRecord::SetPoint(std::span<const double> coordinates) {
  point.assign(coordinates.begin(), coordinates.end());
  point.resize(size());
}

std::vector<double> ModelRecord::WeightsByOutput() const {
  const std::int64_t features = schema.features;
  std::vector<double> weights(features * outputs);
  for (std::int64_t j = 0; j < features; ++j) {
    for (int k = 0; k < outputs; ++k) weights[k * features + j] = point[j * outputs + k];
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
