#pragma once

#include "data/shard.h"
#include "storage/checkpoint_file.h"
#include "support/team.h"
#include "unisum/options.h"

namespace unisum {

// Collective: all that decides a run's steps, with a fingerprint of the data that is the same on
// any number of ranks. An option at its default is left out, so later releases can add more.
Settings SettingsOf(Team& team, const Shard& shard, const ModelRecord& model,
                    const MethodOptions& method, const std::string& exchange, int threads);

// Throws an InputError that names the first difference. Returns whether the features are held in
// another precision than they were, which is allowed so that --tol can be tightened.
bool RequireSameSettings(const std::string& path, Settings stored, Settings present);

}  // namespace unisum
