#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "data/row_attributes.h"
#include "data/row_owners.h"
#include "data/schema.h"
#include "kernels/matrix_view.h"

namespace unisum {

// A column that is far from 0 for its spread, such as a time stamp.
struct FarColumn {
  Column column = 0;
  double middle = 0;
  bool flat = false;   // Its values differ, but by rounding alone.
  bool faint = false;  // Or by no more than cancellation or single precision can account for.
};

// One rank's rows, with their attributes as they were read. The layout and value type of the matrix
// are the same on every rank.
struct Shard : PerAttribute<std::vector<double>> {
  // Of the whole data set, and the same on every rank.
  std::string source;  // The path, for messages.
  Schema schema;
  std::int64_t total_rows = 0;
  // Those of exposure 0. They keep their places and get predictions, but have no weight.
  std::int64_t unexposed_rows = 0;
  std::int64_t total_values = 0;  // Stored ones: rows x features when dense.
  std::vector<Class> classes;     // Sorted by value; empty if there are too many to be classes.
  std::vector<std::string> rival_spellings;  // As ClassTally::Rivals.
  std::int64_t dropped_values = 0;  // Non-zeros of features that the given schema does not have.
  bool rounded = false;             // Whether values lost digits to single precision.
  AttributeSet has = kLabelsAlone;
  bool labelled = true;      // If not, the labels are all 0.
  bool text_labels = false;  // Whether the labels only stand for the classes' names.
  std::vector<FarColumn> far_columns;
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

  RowDeal deal;
  MatrixView matrix;
  std::shared_ptr<const void> storage;  // Keeps the matrix's arrays alive.

  std::shared_ptr<const Shard> next;  // For transitions: the features of the states that follow.

  AttributeViews attributes() const {
    AttributeViews views;
    for (const Attribute& attribute : kAttributes) views[attribute] = (*this)[attribute];
    return views;
  }
  std::int64_t exposed_rows() const { return total_rows - unexposed_rows; }
  bool Exposed(std::int64_t place) const { return !has.exposures || exposures[place] > 0; }
  bool weighted() const { return has.weights || unexposed_rows > 0; }
  double Weight(std::int64_t place) const {
    return !Exposed(place) ? 0 : has.weights ? weights[place] : 1;
  }
  bool Counts(std::int64_t place) const { return Weight(place) > 0; }

  // What a row adds to its score.
  bool shifted() const { return has.offsets || has.exposures; }
  double Shift(std::int64_t place) const {
    return (has.offsets ? offsets[place] : 0) + (has.exposures ? std::log(exposures[place]) : 0);
  }
};

// This rank's part of at most `size` evenly spaced rows, the same on any ranks.
inline std::vector<Row> SampleOfRows(const Shard& shard, std::int64_t size) {
  const std::int64_t stride = 1 + shard.total_rows / size;
  std::vector<Row> rows;
  for (std::int64_t number = 0; number < shard.total_rows; number += stride) {
    if (shard.deal.Owns(number)) rows.push_back(static_cast<Row>(shard.deal.Place(number)));
  }
  return rows;
}

}  // namespace unisum
