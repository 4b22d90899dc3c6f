#include "methods/registers/touched_keys.h"

#include "kernels/nonzeros.h"

namespace unisum {

bool TouchedKeys::Scans(const Shape& shape, double batch_entries) {
  constexpr double kNumbersPerEntry = 8;  // Listing an entry takes as long as looking at so many.
  return shape.key_size == 1 &&
         kNumbersPerEntry * batch_entries >= static_cast<double>(shape.penalised_keys);
}

TouchedKeys::TouchedKeys(const Shape& shape, double batch_entries)
    : penalised_keys_(static_cast<Column>(shape.penalised_keys)),
      scans_(Scans(shape, batch_entries)),
      found_(std::size_t{penalised_keys_} + 1) {}

void TouchedKeys::Begin(const MatrixView& pattern, Rows rows) {
  if (scans_) return;
  listed_.Clear(penalised_keys_);
  listed_.AddKeysOf(pattern, rows);
}

Keys TouchedKeys::Below(Column limit, In sum) {
  if (scans_) return found_.first(FindNonzeros(sum.first(limit), found_.data()));
  std::size_t count = 0;
  for (const Column key : listed_.keys()) {
    found_[count] = key;
    count += key < limit ? 1 : 0;
  }
  return found_.first(count);
}

}  // namespace unisum
