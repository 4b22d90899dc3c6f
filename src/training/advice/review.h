// Warnings about data that a linear model fits badly, or only in name. Each function is collective,
// names the columns at fault, and gives the coordinator its warnings.
#pragma once

#include <string>
#include <vector>

#include "problems/linear/linear_problem.h"
#include "storage/model_record.h"
#include "support/vector.h"
#include "training/advice/column_profile.h"
#include "unisum/train.h"

namespace unisum {

using Warnings = std::vector<std::string>;

// A fitted problem, whose shard is rescaled as the model says.
struct Fit {
  Comm& comm;
  LinearProblem& problem;
  const ModelRecord& model;
  In point;  // In the problem's own numbering.
};

// All of those below that apply. `as_read` is the shard before any rescaling.
Warnings Review(const Fit& fit, const Shard& as_read, const ColumnProfile& profile,
                const TrainOptions& options, Status status);

// A row of totals, or rows that were never written.
Warnings FindOddLastRows(Comm& comm, const Shard& shard);
Warnings FindFlatColumns(const Shard& shard, const ModelRecord& model);
Warnings FindDwarfingValues(Comm& comm, const Shard& shard, const ColumnProfile& profile,
                            int threads);

// For a problem with no penalty.
Warnings FindDependentColumns(const Fit& fit);
// Among those that have no penalty.
Warnings FindEndlessWeights(const Fit& fit);
// All that those involve, perhaps with kIntercept, on every rank.
std::vector<std::int64_t> ColumnsWithNoOptimum(const Fit& fit);

// For the default penalty.
Warnings FindFlattening(const Fit& fit, const ColumnProfile& profile);

}  // namespace unisum
