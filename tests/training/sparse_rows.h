// Seeded sparse problems whose keys are used as unevenly as words or categories are.
#pragma once

#include <vector>

#include "helpers/synthetic.h"
#include "kernels/matrix_view.h"

namespace unisum {

struct SparseRecipe {
  std::int64_t rows = 2000;
  std::int64_t width = 20'000;
  int keys_per_row = 30;
  int classes = 2;  // 0 for a regression.
};

struct SparseTable {
  std::int64_t width = 0;
  std::vector<std::int64_t> offsets = {0};
  std::vector<Column> indices;
  std::vector<double> values;
  std::vector<double> labels;

  std::int64_t rows() const { return std::ssize(labels); }
  Dataset On(Comm& team) const;
};

// Rows of length 1, sorted by label. Key j comes with a chance of about 1 / j, scattered over the
// width.
SparseTable MakeText(const SparseRecipe& recipe);
// Raw counts of such keys, from the whole width. The commonest are in most rows.
SparseTable MakeCounts(const SparseRecipe& recipe);
// Rows of ones: one in each of `keys_per_row` fields, whose sizes rise from 3.
SparseTable MakeOneHot(const SparseRecipe& recipe);

// Returns the coordinator's summary. Unless the options say otherwise, each rank has one thread.
Summary TrainOn(const SparseTable& table, TrainOptions options, int ranks = 1);

}  // namespace unisum
