#pragma once

#include <span>
#include <string>
#include <vector>

#include "data/rescaling.h"
#include "data/schema.h"
#include "problems/network/layers.h"

namespace unisum {

// Problems that are no mean of losses. Their names stand in the place of a loss.
inline constexpr const char* kMeanVariance = "mean-variance";
inline constexpr const char* kPolicyEvaluation = "policy-evaluation";
inline constexpr const char* kUserSum = "user";

// The contents of a model file.
struct ModelRecord {
  Schema schema;
  std::vector<Class> classes;  // Empty for regression.

  // The problem that was solved.
  std::string loss;
  double l2 = 0;
  double l1 = 0;
  std::string constraint;
  bool has_intercept = true;
  std::vector<double> class_weights;  // One for each class; empty if none were asked for.
  double risk_aversion = 0;
  double discount = 0;
  std::vector<int> hidden;  // Empty unless the model is a network.
  std::string activation;
  // The penalties and the constraint apply to the weights of the rescaled features. A file keeps
  // the scales alone.
  Rescaling rescaling;

  int outputs = 1;
  // As layers() says. For a linear model that is (features + 1) x outputs, feature by feature, with
  // the intercept, fitted or zero, as the last row. It is in the data's own units.
  std::vector<double> point;

  bool has_loss() const {
    return loss != kMeanVariance && loss != kPolicyEvaluation && loss != kUserSum;
  }
  Layers layers() const { return {schema.features, hidden, outputs}; }
  std::int64_t size() const { return layers().coordinates(); }  // Of the point.
  // From and to a solver's point, which is for the rescaled features and may lack the intercept.
  void SetPoint(std::span<const double> coordinates);
  std::vector<double> ForSolver(std::vector<double> own_point) const;
  // (l2 / 2) |w|^2 + l1 |w|_1
  double Penalty() const;

  // Of all layers.
  std::span<const double> weights() const { return std::span(point).first(layers().weights()); }
  std::span<const double> intercept() const { return std::span(point).subspan(layers().weights()); }

  std::vector<double> WeightsByOutput(const Layer& layer) const;  // As users see them.
  std::span<const double> intercept(const Layer& layer) const {
    return std::span(point).subspan(layer.first_bias, layer.outputs);
  }
  std::vector<std::string> ClassNames() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& schema& classes& loss& l2& l1& constraint& has_intercept& class_weights& risk_aversion&
        discount& hidden& activation& rescaling& outputs& point;
  }
};

}  // namespace unisum
