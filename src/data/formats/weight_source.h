// Where row weights come from. Only the coordinator reads them; read_weights.h deals them out.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "data/formats/row_source.h"

namespace unisum {

inline bool IsWeight(double value) { return value >= 0 && std::isfinite(value); }

// One weight for each row, in file order. A bad one, or a wrong count, is an InputError that
// names the place.
class WeightSource {
 public:
  virtual ~WeightSource() = default;

  virtual std::string Where() const = 0;
  // Fills `weights` with those of the next rows.
  virtual void Read(std::vector<double>& weights) = 0;
};

// The weights that the request's options name, for the `rows` rows of its data.
std::unique_ptr<WeightSource> OpenHdf5Weights(const ReadRequest& request, std::int64_t rows);
std::unique_ptr<WeightSource> OpenTextWeights(const ReadRequest& request, std::int64_t rows);

}  // namespace unisum
