#pragma once

#include "cluster/exchange/key_set.h"
#include "keys/shape.h"
#include "support/aligned.h"
#include "support/vector.h"

namespace unisum {

// The keys at which a batch's sum may not be 0, once each. A small batch lists them as they come.
// For a large one it is cheaper to look through the sum, which also puts them in order.
class TouchedKeys {
 public:
  static bool Scans(const Shape& shape, double batch_entries);
  TouchedKeys(const Shape& shape, double batch_entries);

  void Begin(const MatrixView& pattern, Rows rows);
  void Add(Keys keys) {
    if (!scans_) listed_.Add(keys);
  }
  // Valid until the next call.
  Keys Below(Column limit, In sum);
  Keys All(In sum) { return scans_ ? Below(penalised_keys_, sum) : listed_.keys(); }

 private:
  Column penalised_keys_;
  bool scans_;
  KeySet listed_;
  Pages<Column> found_;
};

}  // namespace unisum
