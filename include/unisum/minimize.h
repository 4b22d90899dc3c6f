// A program's own objective, with every method that suits it, on any ranks, with checkpoints.
//
// Each rank brings its own rows, which it numbers from 0. Over the cluster they are numbered in
// rank order, so a run draws the same batches, and resumes, on any split of the rows into
// consecutive blocks. If a function throws or gives a NaN on any rank, all ranks throw with that
// message.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "unisum/train.h"

namespace unisum {

// What may be assumed of an objective.
struct Properties {
  bool convex = false;  // Admits more methods, and a proven gap with l2 or a bounded constraint.
  bool smooth = true;   // The gradient has no jumps.
  std::optional<double> lower_bound;  // On every term. aprox's truncated model needs it.
  std::int64_t unpenalised = 0;       // So many last coordinates escape penalties and constraint.
  std::string identity;  // Tells a checkpoint of other data or another objective from this one's.

  // For the option low_rank: x begins with these, one after another and each row by row. A vector
  // among them is a matrix of one column.
  struct Matrix {
    std::int64_t rows = 0;
    std::int64_t columns = 0;

    bool operator==(const Matrix&) const = default;
  };
  std::vector<Matrix> matrices;
};

// f(x) = the mean over all rows of f_i(x).
struct FiniteSum {
  std::int64_t rows = 0;  // This rank's.
  // Returns the sum of f_i(x) over `rows`, and adds their gradients to `gradient`.
  std::function<double(std::span<const std::uint32_t> rows, std::span<const double> x,
                       std::span<double> gradient)>
      add_gradient;
  Properties properties;
  // Numbers besides x that add_gradient updates, such as running statistics. A checkpoint keeps the
  // coordinator's, and resuming gives those to every rank.
  std::span<double> buffers;
};

// f(x) = the mean over j of f_j(the mean over all rows i of g_i(x)), where each g_i is a vector.
struct CompositeSum {
  std::int64_t rows = 0;  // This rank's.
  std::int64_t inner_size = 0;
  // Writes g_i, and its Jacobian: inner_size x coordinates, row by row. Both start at zero. `at` is
  // x, or else the row's summary of x.
  std::function<void(std::uint32_t row, std::span<const double> at, std::span<double> value,
                     std::span<double> jacobian)>
      inner;
  // Returns f_j(y) and writes its gradient. With one level, j is 0.
  std::function<double(std::uint32_t j, std::span<const double> y, std::span<double> gradient)>
      outer;
  std::optional<std::int64_t> outer_rows;  // For two levels: this rank's number of f_j.

  // csaga keeps, for each row, the x at which it was last drawn. If g_i depends on x through fewer
  // numbers, such as <a_i, x>, it can keep those.
  int summary_size = 0;
  std::function<void(std::uint32_t row, std::span<const double> x, std::span<double> summary)>
      summarise;
  Properties properties;
};

// Collective. Minimises f, with the options' l2, l1 and constraint, from the coordinator's `start`.
// The answer is the weights() of the summary's model.
Summary Minimize(const Cluster& cluster, const FiniteSum& sum, std::span<const double> start,
                 const TrainOptions& options = {}, const Callbacks& callbacks = {});
Summary Minimize(const Cluster& cluster, const CompositeSum& sum, std::span<const double> start,
                 const TrainOptions& options = {}, const Callbacks& callbacks = {});

// Where the gradient of f is farthest from central differences of its value.
struct GradientCheck {
  double error = 0;  // Relative to the largest derivative. A right gradient gives 1e-6 or less.
  std::int64_t coordinate = 0;
  double given = 0;
  double measured = 0;
};

// Collective. Tries every coordinate, or 200 spread over all, each at the cost of two passes.
GradientCheck CheckGradient(const Cluster& cluster, const FiniteSum& sum,
                            std::span<const double> point);
GradientCheck CheckGradient(const Cluster& cluster, const CompositeSum& sum,
                            std::span<const double> point);

}  // namespace unisum
