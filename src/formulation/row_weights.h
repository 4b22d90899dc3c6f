// What each row counts for: its own weight times its class's. Every call is collective.
#pragma once

#include <string>
#include <vector>

#include "data/shard.h"
#include "storage/model_record.h"
#include "support/communicator.h"

namespace unisum {

// The weights of this rank's rows over the largest on any rank, so that no sum of them overflows.
// They are 1 if the rows have none, and 0 for an exposure of 0.
std::vector<double> RelativeWeights(Comm& comm, const Shard& shard);

// A weight for each of the shard's classes, from a value of --class-weight.
std::vector<double> ClassWeights(Comm& comm, const Shard& shard, const std::string& option);

// Makes the mean over all ranks 1. If all are 0, they become NaN.
void ScaleToMeanOne(Comm& comm, const Shard& shard, std::vector<double>& weights);

// The products for this rank's rows, with mean 1 over all ranks; empty if there are no weights.
// Throws InputError if they leave the model's problem without an optimum.
std::vector<double> TrainingWeights(Comm& comm, const Shard& shard, const ModelRecord& model);

// The sum of the products over all ranks, as they were given.
double TotalWeight(Comm& comm, const Shard& shard, const ModelRecord& model);

// The classes whose rows all have a training weight of 0.
std::vector<std::string> WeightlessClasses(Comm& comm, const Shard& shard,
                                           const ModelRecord& model);

}  // namespace unisum
