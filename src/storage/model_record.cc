#include "storage/model_record.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "support/refuse.h"

namespace unisum {
namespace {

// The first layer's biases gain sign * their shift. Each weight is on one slice, so its sum is
// exact.
void ShiftBiases(ModelRecord& model, double sign, ModelRecord::SumOverSlices sum) {
  if (!model.rescaling.has_centres()) return;
  std::vector<double> weights = model.weights.At(model.rescaling.centres.keys);
  sum(weights);
  const int outputs = model.weights.width;
  for (int k = 0; k < outputs; ++k) {
    double& bias = model.rest[model.later_weights().size() + k];
    bias = static_cast<double>(bias + sign * model.rescaling.BiasShift(weights, k, outputs));
  }
}

// weight = change(weight, its feature's scale)
void ApplyScales(ModelRecord& model, auto change) {
  if (!model.rescaling.standardized) return;
  const std::vector<double> scales = model.rescaling.scales.At(model.weights.keys);
  for (std::int64_t i = 0; i < model.weights.size(); ++i) {
    for (double& weight : model.weights.row(i)) weight = change(weight, scales[i]);
  }
}

// A weight that was at a scaled bound may have been rounded off it.
void SnapToBounds(ModelRecord& model) {
  if (!model.rescaling.standardized || model.by_feature.own.empty()) return;
  for (std::int64_t i = 0; i < model.weights.size(); ++i) {
    const Interval bounds = model.by_feature.Of(model.weights.keys[i]).bounds;
    for (double& weight : model.weights.row(i)) {
      for (const double bound : {bounds.low, bounds.high})
        weight = std::abs(weight - bound) <= 2 * kUlp * std::abs(weight) ? bound : weight;
    }
  }
}

}  // namespace

void ModelRecord::RequireDenseCopy(double bytes) const {
  Refuse(sliced,
         "this rank has only a slice of the model's weights; save the model, and load it with "
         "Model::Load");
  RequireMemory(bytes * static_cast<double>(size()),
                fmt::format("all {} weights of the model at once", size()),
                "read /weights from its file in parts");
}

std::vector<double> ModelRecord::Point() const {
  std::vector<double> point = weights.Dense(schema.features);
  point.insert(point.end(), rest.begin(), rest.end());
  return point;
}

void ModelRecord::SetPoint(std::span<const double> coordinates) {
  const Layer first = layers().front();
  weights = {.width = static_cast<int>(first.outputs)};
  for (std::int64_t j = 0; j < first.inputs; ++j)
    weights.Append(static_cast<Column>(j), coordinates.subspan(j * first.outputs, first.outputs));
  rest.assign(coordinates.begin() + first.weights(), coordinates.end());
  rest.resize(size() - first.weights());
}

void ModelRecord::ToOwnUnits(SumOverSlices sum) {
  ApplyScales(*this, std::divides());
  SnapToBounds(*this);
  ShiftBiases(*this, 1, sum);
}

void ModelRecord::ToSolverUnits(SumOverSlices sum) {
  ShiftBiases(*this, -1, sum);
  ApplyScales(*this, std::multiplies());
}

std::vector<double> ModelRecord::WeightsAt(Comm& comm, Keys features) const {
  return sliced ? LookUp(comm, weights, features, schema.features) : weights.At(features);
}

double ModelRecord::Penalty(Comm& comm) const {
  const KeyTable& table = rescaling.scales;
  const std::vector<double> scales = sliced && rescaling.standardized
                                         ? LookUp(comm, table, weights.keys, schema.features)
                                         : table.At(weights.keys);
  const auto penalty = [&](double w) { return 0.5 * l2 * w * w + l1 * std::abs(w); };
  double sum = 0;
  const std::vector<double> sizes = by_feature.GroupSizes();
  std::vector<double> squares(sizes.size());
  for (std::int64_t i = 0; i < weights.size(); ++i) {
    const double factor = by_feature.Of(weights.keys[i]).factor;
    double square = 0;
    for (const double weight : weights.row(i)) {
      sum += factor * penalty(weight * scales[i]);
      square += std::pow(factor * weight * scales[i], 2);
    }
    if (!sizes.empty()) squares[by_feature.GroupOf(weights.keys[i])] += square;
    if (sizes.empty() && by_feature.group_l1 > 0) sum += by_feature.group_l1 * std::sqrt(square);
  }
  if (sliced) sum = SumOverRanks(comm, sum);
  if (sliced && !squares.empty()) comm.AllSum(squares);
  for (std::size_t group = 0; group < squares.size(); ++group)
    sum += by_feature.group_l1 * std::sqrt(sizes[group] * squares[group]);
  for (const double weight : later_weights()) sum += penalty(weight);
  return sum;
}

std::vector<double> ModelRecord::WeightsByOutput(const Layer& layer) const {
  std::vector<double> by_output(layer.weights());
  const auto put = [&](std::int64_t input, const double* row) {
    for (std::int64_t k = 0; k < layer.outputs; ++k) by_output[k * layer.inputs + input] = row[k];
  };
  const Layer first = layers().front();
  if (layer.first_bias == first.first_bias) {
    for (std::int64_t i = 0; i < weights.size(); ++i) put(weights.keys[i], weights.row(i).data());
  } else {
    const double* const own = &rest[layer.first_weight - first.weights()];
    for (std::int64_t j = 0; j < layer.inputs; ++j) put(j, own + j * layer.outputs);
  }
  return by_output;
}

std::vector<std::string> ModelRecord::ClassNames() const {
  std::vector<std::string> names;
  names.reserve(classes.size());
  for (const Class& one : classes) names.push_back(one.name);
  return names;
}

}  // namespace unisum
