#pragma once

#include <vector>

#include "keys/key_owners.h"

namespace unisum {

// A rank's own numbers for the keys that its rows use.
//
// The keys that several workers share come first, hottest first, so that a merge takes a prefix.
// Each thread's private keys follow in the order in which its rows first use them, so that the many
// rare keys of one row lie in a few cache lines.
struct KeyNumbers {
  Pages<Column> by_key;                      // In the order of UsedKeys.
  Pages<Column> indices;                     // The matrix's.
  Pages<KeyUsage> shared;                    // By number.
  std::vector<std::int64_t> private_starts;  // By thread, and then the end.
};

// It spoils the energies, and may spoil the slots.
KeyNumbers NumberKeys(const MatrixView& matrix, const KeySlots& slots, const UsedKeys& used);

}  // namespace unisum
