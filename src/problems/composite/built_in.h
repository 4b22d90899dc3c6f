// Each keeps one number a row, or three with two levels.
#pragma once

#include <memory>
#include <vector>

#include "data/shard.h"
#include "problems/problem.h"
#include "support/communicator.h"

namespace unisum {

// What they are made from.
struct WeightedRows {
  const Shard& shard;           // It must outlive the problem.
  std::vector<double> weights;  // With the mean 1; empty for all ones.
  int threads = 1;
};

// What is known of them before any rows are read.
inline constexpr ProblemTraits kMeanVarianceTraits{
    .quadratic = true, .compositional = true, .has_floor = false};
inline constexpr ProblemTraits kPolicyEvaluationTraits{.quadratic = true, .compositional = true};

// -mean(h) + risk_aversion var(h), for the returns h_i = <R_i, x>.
std::unique_ptr<Problem> MakeMeanVariance(Comm& comm, const WeightedRows& rows,
                                          double risk_aversion, int levels);

// |mean of phi_i (<phi_i - discount phi'_i, x> - r_i)|^2, whose minimiser is the LSTD solution.
std::unique_ptr<Problem> MakePolicyEvaluation(Comm& comm, const WeightedRows& rows,
                                              double discount);

}  // namespace unisum
