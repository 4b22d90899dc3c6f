#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "data/row_deal.h"
#include "data/schema.h"
#include "kernels/matrix_view.h"

namespace unisum {

// One rank's rows. The layout and value type of the matrix are the same on every rank.
struct Shard {
  // Of the whole data set, and the same on every rank.
  std::string source;  // The path, for messages.
  Schema schema;
  std::int64_t total_rows = 0;
  std::int64_t total_values = 0;    // Stored ones: rows x features when dense.
  std::vector<Class> classes;       // Sorted by value; empty if there are too many to be classes.
  std::int64_t dropped_values = 0;  // Non-zeros of features that the given schema does not have.
  bool rounded = false;             // Whether values lost digits to single precision.
  bool weighted = false;            // Whether the rows have weights; a rank may hold no rows.
  bool labelled = true;             // If not, the labels are all 0.
  bool text_labels = false;         // Whether the labels only stand for the classes' names.
  // Columns far from 0 for their spread, such as time stamps, each with the middle of its values.
  std::vector<std::pair<Column, double>> far_columns;
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

  RowDeal deal;
  MatrixView matrix;
  std::shared_ptr<const void> storage;  // Keeps the matrix's arrays alive.
  std::vector<double> labels;
  std::vector<double> weights;        // As read; empty unless `weighted`.
  std::shared_ptr<const Shard> next;  // For transitions: the features of the states that follow.
};

}  // namespace unisum
