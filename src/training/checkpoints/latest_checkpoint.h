#pragma once

#include <optional>
#include <string>

#include "storage/checkpoint_file.h"
#include "unisum/train.h"

namespace unisum {

// The checkpoint that a run continues from.
struct Resumption {
  std::string path;
  Settings settings;
  bool precision_changed = false;
  bool lists_keys = false;

  std::string exchange() const { return settings.at("--exchange"); }
};

// Collective. Throws InputError if the checkpoint's path cannot be written, or holds something that
// must not be replaced, or a run with other `settings`. Those leave out the exchange.
std::optional<Resumption> FindResumption(Comm& comm, const SavingOptions& options,
                                         Settings settings, const Callbacks& callbacks);

// Collective: the keys at which the run's start is not 0, dealt out to the servers.
std::vector<Column> KeysOfStart(Comm& comm, const Resumption& resumption, const Shape& whole,
                                int servers);

}  // namespace unisum
