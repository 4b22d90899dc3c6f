#pragma once

#include <string>
#include <vector>

#include "data/formats/columnar/part.h"

namespace unisum::columnar {

// The first part's columns. Of one that has only nulls there, the first part that has more tells.
struct AgreedColumns {
  std::vector<table::Declared> declared;
  std::vector<std::string> families;
  std::vector<std::int64_t> witnesses;  // The parts that told.

  // Collective. Each rank looks at its share of the parts.
  static AgreedColumns Of(Comm& comm, const ReadRequest& request,
                          FunctionRef<Part&(std::int64_t)> open);

  // For each of some columns, the one here of its name, or kNoFeature.
  std::vector<std::int64_t> Paired(const std::vector<table::Declared>& others) const;

  void serialize(auto& archive, unsigned /*version*/) { archive& declared& families& witnesses; }
};

}  // namespace unisum::columnar
