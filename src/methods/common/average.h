#pragma once

#include <cmath>
#include <cstdint>
#include <string>

#include "methods/state.h"
#include "problems/space.h"
#include "problems/traits.h"

namespace unisum {

// The weights that --average gives to the iterates x_1, x_2, ...
class AverageRule {
 public:
  enum Kind : std::uint8_t { kNone, kUniform, kLinear, kStep };

  // An empty name takes `fallback`.
  AverageRule(std::string_view name, Kind fallback) : kind_(fallback), given_(!name.empty()) {
    constexpr std::string_view kNames[] = {"none", "uniform", "linear", "step"};
    if (given_) kind_ = static_cast<Kind>(std::ranges::find(kNames, name) - kNames);
  }

  // For a method that is published with the uniform mean.
  static Kind MeanFor(const ProblemDefaults& defaults) {
    return defaults.favours_late_points ? kLinear : kUniform;
  }

  bool given() const { return given_; }
  bool averages() const { return kind_ != kNone; }

  // Of x_k, which a step of this length led to. A linear fallback is raised to `lateness`.
  double Weight(std::int64_t k, double step, double lateness = 1) const {
    if (kind_ == kLinear) return given_ ? static_cast<double>(k) : std::pow(k, lateness);
    return kind_ == kStep ? step : kind_ == kUniform ? 1 : 0;
  }

 private:
  Kind kind_;
  bool given_;
};

// A running weighted mean of points. Until one is added it is the start.
class Average {
 public:
  void Start(const Vector& point, double weight = 0) {
    mean_ = point;
    total_weight_ = weight;
  }

  void Add(const Vector& point, double weight = 1) {
    total_weight_ += weight;
    mean_ += (weight / total_weight_) * (point - mean_);
  }

  // The same, on the space's threads.
  void Add(const Space& space, const Vector& point, double weight) {
    total_weight_ += weight;
    space.InPieces(point.size(), [&](Eigen::Index first, Eigen::Index count) {
      mean_.segment(first, count) +=
          (weight / total_weight_) * (point - mean_).segment(first, count);
    });
  }

  const Vector& mean() const { return mean_; }

  void Serialize(State& state) { state("mean", mean_)("total_weight", total_weight_); }

 private:
  Vector mean_;
  double total_weight_ = 0;
};

}  // namespace unisum
