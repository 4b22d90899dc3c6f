#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "unisum/cluster.h"
#include "unisum/model.h"
#include "unisum/options.h"

namespace unisum {

// One thing that is known about a file.
struct Fact {
  using Value = std::variant<bool, std::int64_t, double, std::string, std::vector<std::int64_t>,
                             std::vector<std::string>, std::vector<double>>;

  std::string name;
  Value value;
};

// Collective: describes a model, a checkpoint or a data set. The first fact, "kind", says which it
// is. Look the others up by name, as their number may grow.
std::vector<Fact> Inspect(const Cluster& cluster, const std::string& path,
                          const DataOptions& options = {});
// The same for a model in memory, which may be in slices.
std::vector<Fact> Inspect(const Cluster& cluster, const Model& fitted);

}  // namespace unisum
