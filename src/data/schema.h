#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace unisum {

// One distinct label.
struct Class {
  double value = 0;
  std::string name;  // As first spelled in the data.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& value& name;
  }
};

// The decisions made in reading training data, which later data must be read by.
struct Schema {
  std::int64_t features = 0;
  int index_base = 1;                      // The LIBSVM index of the first feature.
  std::string problem;                     // DataOptions::problem
  std::vector<std::string> feature_names;  // Empty if the data named none.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& features& index_base& problem& feature_names;
  }
};

}  // namespace unisum
