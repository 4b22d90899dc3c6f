#pragma once

#include <span>
#include <string>
#include <vector>

#include "data/schema.h"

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

  int outputs = 1;
  // (features + 1) x outputs, feature by feature. The last row is the intercept, fitted or zero.
  std::vector<double> point;

  bool has_loss() const {
    return loss != kMeanVariance && loss != kPolicyEvaluation && loss != kUserSum;
  }
  std::int64_t size() const;  // Of the point.
  // A problem may leave out the intercept.
  void SetPoint(std::span<const double> coordinates);

  std::span<const double> weights() const { return {point.begin(), point.end() - outputs}; }
  std::span<const double> intercept() const { return {point.end() - outputs, point.end()}; }
  std::vector<double> WeightsByOutput() const;  // outputs x features, as users see them.
  std::vector<std::string> ClassNames() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& schema& classes& loss& l2& l1& constraint& has_intercept& class_weights& risk_aversion&
        discount& hidden& activation& outputs& point;
  }
};

}  // namespace unisum
