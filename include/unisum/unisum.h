// The whole public API, but for unisum/mpi.h.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "unisum/cluster.h"
#include "unisum/compare.h"
#include "unisum/data_files.h"
#include "unisum/dataset.h"
#include "unisum/errors.h"
#include "unisum/export.h"
#include "unisum/inspect.h"
#include "unisum/minimize.h"
#include "unisum/model.h"
#include "unisum/options.h"
#include "unisum/predict.h"
#include "unisum/train.h"
#include "unisum/tune.h"

namespace unisum {

// As major.minor.patch.
std::string_view Version();

// Collective: runs `work`, which makes no collective call, on the coordinator. If it throws, every
// rank throws: an InputError as itself, anything else as a RunError.
void OnCoordinator(const Cluster& cluster, const std::function<void()>& work);

// Collective: throws InputError unless a file can be saved at `path`. Changes nothing.
void CheckWritable(const Cluster& cluster, const std::string& path);

// Collective: writes the coordinator's `text`, replacing `path` only once it is whole.
void SaveText(const Cluster& cluster, const std::string& path, std::string_view text);

}  // namespace unisum
