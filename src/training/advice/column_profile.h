#pragma once

#include <optional>
#include <string>
#include <vector>

#include "data/shard.h"
#include "support/communicator.h"

namespace unisum {

// The typical sizes of a data set's columns, from a sample of its rows. Wide rows are words or
// categories, whose columns are alike and too rare to sample, so there all count as one.
class ColumnProfile {
 public:
  // Collective. The shard must outlive this.
  ColumnProfile(Comm& comm, const Shard& shard);

  bool pooled() const { return pooled_; }
  std::size_t size() const { return typical_.size(); }
  std::size_t SlotOf(Column column) const { return pooled_ ? 0 : column; }

  // About the geometric mean of the sizes that are not 0; or 0 if the sample has too few.
  double typical(std::size_t slot) const { return typical_[slot]; }
  // The sum of the columns' variances, and the least that is not 0, unless they are pooled.
  double total_variance() const { return total_variance_; }
  std::optional<double> least_variance() const { return least_variance_; }

  // If first-order methods would crawl on columns of these sizes: says which. Otherwise empty.
  std::string Imbalance(bool intercept) const;

 private:
  const Schema& schema_;
  bool pooled_;
  std::vector<double> typical_;
  double total_variance_ = 0;
  std::optional<double> least_variance_;
};

}  // namespace unisum
