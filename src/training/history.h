#pragma once

#include <cmath>
#include <vector>

#include "methods/state.h"
#include "unisum/train.h"

namespace unisum {

// The trace so far, which a checkpoint keeps as six numbers a record.
struct History {
  std::vector<Progress> records;

  void Serialize(State& state) {
    constexpr Eigen::Index kFields = 6;
    Vector table(kFields * std::ssize(records));
    Eigen::Index at = 0;
    for (const Progress& one : records) {
      for (const double field :
           {static_cast<double>(one.iterations), one.epochs, one.seconds,
            static_cast<double>(one.bytes_exchanged), one.objective, one.gap.value_or(NAN)}) {
        table[at++] = field;
      }
    }
    state.Common("records", table);
    records.clear();
    for (at = 0; at < table.size(); at += kFields) {
      const double* const fields = &table[at];
      records.push_back({std::llround(fields[0]), fields[1], fields[2], std::llround(fields[3]),
                         fields[4],
                         std::isnan(fields[5]) ? std::nullopt : std::optional(fields[5])});
    }
  }
};

}  // namespace unisum
