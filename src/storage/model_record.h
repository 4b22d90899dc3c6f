#pragma once

#include <span>
#include <string>
#include <vector>

#include "data/rescaling.h"
#include "data/schema.h"
#include "problems/network/layers.h"
#include "problems/penalties/feature_penalties.h"

namespace unisum {

// Problems that are no mean of losses. Their names stand in the place of a loss.
inline constexpr const char* kMeanVariance = "mean-variance";
inline constexpr const char* kPolicyEvaluation = "policy-evaluation";
inline constexpr const char* kUserSum = "user";

struct StandardErrors {
  std::string kind;            // As --standard-errors spells it; empty if there are none.
  std::vector<double> values;  // By feature, and then the intercept's. NaN if undetermined.
  double deviance = 0;         // On the training rows.
  double dispersion = 1;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& kind& values& deviance& dispersion;
  }
};

// The contents of a model file.
struct ModelRecord {
  Schema schema;
  std::vector<Class> classes;  // Empty for regression.

  // The problem that was solved.
  std::string loss;
  double l2 = 0;
  double l1 = 0;
  std::string constraint;
  FeaturePenalties by_feature;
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
  // The model, in the data's own units. `weights` are the first layer's, by feature. The `rest` are
  // the later layers' weights, and then all biases: for a linear model the intercept, fitted or 0.
  KeyTable weights;
  std::vector<double> rest;
  // If so, each rank has the weights and scales of some features, and no two of the same.
  bool sliced = false;
  StandardErrors errors;  // A model that has them is never sliced.

  bool has_loss() const {
    return loss != kMeanVariance && loss != kPolicyEvaluation && loss != kUserSum;
  }
  bool is_linear() const { return has_loss() && hidden.empty(); }
  // The oldest format whose readers would understand all of it.
  int FormatVersion() const { return by_feature.empty() ? schema.FormatVersion() : 2; }
  Layers layers() const { return {schema.features, hidden, outputs}; }
  std::int64_t size() const { return layers().coordinates(); }  // Of a point.

  // Throws InputError unless this rank has the whole model, and room for so many bytes a
  // coordinate.
  void RequireDenseCopy(double bytes) const;
  // All coordinates, as layers() says. For a linear model that is (features + 1) x outputs, feature
  // by feature. The model must not be sliced.
  std::vector<double> Point() const;
  // The coordinates may lack the intercept.
  void SetPoint(std::span<const double> coordinates);

  // From a solver's units, which are those of the rescaled features, to the data's own, and back.
  // The scales must be at hand for all of this rank's weights. `sum` adds up over the slices.
  using SumOverSlices = FunctionRef<void(std::span<double>)>;
  void ToOwnUnits(SumOverSlices sum);
  void ToSolverUnits(SumOverSlices sum);

  // Collective if the model is sliced: the first layer's weights of some features, increasing, and
  // the sum of the penalties.
  std::vector<double> WeightsAt(Comm& comm, Keys features) const;
  double Penalty(Comm& comm) const;

  std::span<const double> later_weights() const {
    return std::span(rest).first(layers().weights() - layers().front().weights());
  }
  std::vector<double> WeightsByOutput(const Layer& layer) const;  // As users see them.
  std::span<const double> intercept(const Layer& layer) const {
    return std::span(rest).subspan(layer.first_bias - layers().front().weights(), layer.outputs);
  }

  std::vector<std::string> ClassNames() const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& schema& classes& loss& l2& l1& constraint& has_intercept& class_weights& risk_aversion&
        discount& hidden& activation& rescaling& outputs& weights& rest& sliced& by_feature& errors;
  }
};

}  // namespace unisum
