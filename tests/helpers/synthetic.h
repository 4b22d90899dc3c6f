// Seeded problems in memory, and training on them with ranks that are threads.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "methods/method_table.h"
#include "unisum/train.h"

namespace unisum {

struct Table {
  std::int64_t columns = 0;
  std::vector<double> values;  // Row by row. Tables that are mostly zeros are stored sparse.
  std::vector<double> labels;

  std::int64_t rows() const { return std::ssize(labels); }
  double& at(std::int64_t row, std::int64_t column) { return values[row * columns + column]; }
  double at(std::int64_t row, std::int64_t column) const { return values[row * columns + column]; }
  std::string AsLibsvm() const;
};

struct Recipe {
  std::int64_t rows = 200;
  std::int64_t columns = 10;
  int classes = 2;  // 0 for a regression.
  double density = 1;
  double noise = 1;  // Beside scores of about this size.
  unsigned seed = 1;
};

// Gaussian features, with labels from a hidden linear model.
Table MakeTable(const Recipe& recipe);

Dataset DatasetOf(Comm& team, const Table& table);

// Returns the coordinator's summary. Unless the options say otherwise, each rank has one thread.
Summary TrainOn(const Table& table, TrainOptions options, int ranks = 1,
                const Callbacks& callbacks = {});

// The methods that fit linear models.
std::vector<MethodEntry> LinearMethods();

// (features + 1) x outputs, the intercept last.
std::vector<double> PointOf(const Summary& summary);

// How far the weights lie outside the set that --constraint names.
double Violation(const std::string& constraint, std::span<const double> weights);

// max |left - right| / max |right|
double RelativeDistance(std::span<const double> left, std::span<const double> right);

}  // namespace unisum
