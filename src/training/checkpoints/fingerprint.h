#pragma once

#include "data/shard.h"
#include "storage/checkpoint_file.h"
#include "support/communicator.h"
#include "unisum/options.h"

namespace unisum {

// The options that decide a run's steps.
Settings SettingsOf(const ModelRecord& model, const TrainOptions& options);
// Collective: what tells these rows from others, on any number of ranks.
Settings SettingsOf(Comm& comm, const Shard& shard, int threads);

// Throws an InputError that names the first difference. Returns whether the features are held in
// another precision than they were, which is allowed so that --tol can be tightened.
bool RequireSameSettings(const std::string& path, Settings stored, Settings present);

// Whether the solvers of two runs see the data in the same units.
bool SameBasis(Settings stored, Settings present);

}  // namespace unisum
