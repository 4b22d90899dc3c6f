#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace unisum {

inline constexpr int kWidestLayer = 1 << 16;

// Where one layer, z = W' a + b, lies in a point.
struct Layer {
  std::int64_t inputs = 0;
  std::int64_t outputs = 0;
  std::int64_t first_weight = 0;  // W is inputs x outputs, input by input.
  std::int64_t first_bias = 0;

  std::int64_t weights() const { return inputs * outputs; }
};

// A point holds the weights of all layers, and then their biases. With no hidden layer that is the
// point of a linear model.
class Layers : public std::vector<Layer> {
 public:
  Layers(std::int64_t features, std::span<const int> hidden, int outputs) {
    std::int64_t inputs = features;
    std::int64_t place = 0;
    for (std::size_t depth = 0; depth <= hidden.size(); ++depth) {
      push_back({inputs, depth < hidden.size() ? hidden[depth] : outputs, place});
      place += back().weights();
      inputs = back().outputs;
    }
    for (Layer& layer : *this) {
      layer.first_bias = place;
      place += layer.outputs;
    }
  }

  // The same layers on another number of features.
  Layers On(std::int64_t features) const {
    std::vector<int> hidden;
    for (const Layer& layer : *this) hidden.push_back(static_cast<int>(layer.outputs));
    return {features, std::span(hidden).first(size() - 1), hidden.back()};
  }

  std::int64_t weights() const { return front().first_bias; }
  std::int64_t coordinates() const { return back().first_bias + back().outputs; }
};

}  // namespace unisum
