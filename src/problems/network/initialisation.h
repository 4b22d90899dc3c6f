#pragma once

#include <vector>

#include "data/shard.h"
#include "problems/losses/row_losses.h"
#include "problems/network/layers.h"
#include "support/communicator.h"
#include "support/vector.h"

namespace unisum {

// (value - centre) / scale is of a moderate size. The scale is a power of two and the centre a
// multiple of its sixteenth, so the order of the sums behind them, and the rank count, is lost.
struct Standard {
  double centre = 0;
  double scale = 1;
  bool varies = false;  // Or else the values are all 0.
};

struct Standards {
  // A column that is mostly zeros keeps them, and takes its scale from its other values.
  std::vector<Standard> features;
  double nonzeros_per_row = 0;
  Standard scores;  // Of a regression that fits.

  std::vector<Column> Centred() const;  // The features whose centre is not 0.
};

// Collective.  Without `centres` they are all 0.
Standards MeasureStandards(Comm& comm, const Shard& shard, const RowLosses& losses, bool centres,
                           int threads);

// LeCun's weights, uniform with the variance 1 / inputs, for standardised features and scores.
Vector InitialWeights(const Layers& layers, const Standards& standards, std::uint64_t seed);

}  // namespace unisum
