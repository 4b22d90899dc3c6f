#pragma once

#include <cstdint>
#include <string>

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
  int index_base = 1;  // The LIBSVM index of the first feature.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& features& index_base;
  }
};

}  // namespace unisum
