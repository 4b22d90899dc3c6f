#pragma once

#include <memory>
#include <vector>
#include "data/shard.h"
#include "keys/key_map.h"
#include "problems/problem.h"
#include "storage/model_record.h"
#include "support/communicator.h"
#include "unisum/options.h"

namespace unisum {

// The model that the options ask for on this data, with every default filled in and no point yet.
// Collective: all ranks get it, or the same InputError.
ModelRecord Formulate(Comm& comm, const Shard& shard, const ProblemOptions& options);

// Nothing keeps the weights finite.
bool IsUnpenalised(const ModelRecord& model);
// Whether the features may be standardized unasked.
bool MayChooseUnits(const ModelRecord& model, const TrainOptions& options);
// Collective: as --standardize asks.
void StandardizeFeatures(Comm& comm, const Shard& shard, ModelRecord& model);

// Notices of what will be solved, with the reason for a loss that the user did not name.
std::vector<std::string> Describe(const ModelRecord& model, const Shard& shard,
                                  const ProblemOptions& options);

// Collective: the model file at `path`, which must fit `model`. `slices` is as for ReadModel.
ModelRecord ReadStart(Comm& comm, const std::string& path, const ModelRecord& model, int slices);

// What a problem is made from, besides its model and rows.
struct ProblemParts {
  std::vector<double> weights;  // With the mean 1; empty for all ones.
  int threads = 1;
  std::uint64_t seed = 0;
  int levels = 1;
  std::optional<MatrixView> renumbered;  // For a linear model: the shard's matrix, by held keys.
};

// Collective. The shard must outlive the problem.
std::unique_ptr<Problem> MakeProblem(Comm& comm, const Shard& shard, const ModelRecord& model,
                                     ProblemParts parts);

// What the options alone tell of the problem, so that a bad choice is refused before any reading.
ProblemTraits ExpectedTraits(const ProblemOptions& options);

// For a model that every rank needs the whole of. Throws InputError for too many servers.
KeyMap MapWholeModel(const Comm& comm, const Shape& whole, const ClusterOptions& options);

// Collective: who holds and who owns each key. The shard must outlive the map. Throws InputError,
// before any vector of the model's is allocated, if a rank has no room for its keys.
KeyMap MapKeys(Comm& comm, const Shard& shard, const ModelRecord& model,
               const TrainOptions& options, int threads);

}  // namespace unisum
