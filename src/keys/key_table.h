// Numbers by key, such as a model's weights, which may be spread over the ranks.
#pragma once

#include <span>
#include <vector>

#include "keys/key_directory.h"
#include "support/function_ref.h"

namespace unisum {

// `width` numbers for each of some keys. Every other key has `fill` for all of them.
struct KeyTable {
  int width = 1;
  double fill = 0;
  std::vector<Column> keys;  // Increasing.
  std::vector<double> values;

  std::int64_t size() const { return std::ssize(keys); }
  std::span<double> row(std::int64_t i) { return std::span(values).subspan(i * width, width); }
  std::span<const double> row(std::int64_t i) const {
    return std::span(values).subspan(i * width, width);
  }

  // Adds a later key, unless its numbers are all `fill`.
  void Append(Column key, std::span<const double> numbers);
  void Append(const KeyTable& later);
  void Clear();

  // The numbers of every key below `limit`, key by key.
  std::vector<double> Dense(std::int64_t limit) const;
  // The numbers of some keys, which are increasing.
  std::vector<double> At(Keys wanted) const;

  void serialize(auto& archive, unsigned /*version*/) { archive& width& fill& keys& values; }
};

using PieceVisitor = FunctionRef<void(const KeyTable& piece)>;
// Visits a table in pieces, in the order of their keys.
using PieceSource = FunctionRef<void(PieceVisitor)>;
// A piece has about so many numbers, which bounds the memory of whoever reads or writes a file.
inline constexpr std::int64_t kValuesPerTablePiece = 1 << 17;

// Everything below is collective, and its keys are below `limit`. Unless it says otherwise,
// the functions that it is given must not throw.

// Brings each rank the numbers of the keys that it wants, from whichever ranks offer them.
class KeyLookup {
 public:
  KeyLookup(Comm& comm, Keys offered, Keys wanted, std::int64_t limit);

  // `offer` has the offered keys.
  std::vector<double> operator()(const KeyTable& offer) const;

 private:
  std::int64_t wanted_;
  std::vector<std::int64_t> offers_;  // At a home: how many of each rank's arrivals are offers.
  KeyDirectory directory_;
};

// The same once. `wanted` is increasing.
std::vector<double> LookUp(Comm& comm, const KeyTable& offer, Keys wanted, std::int64_t limit);

// Replaces each key's numbers by their sums over the ranks that have it, added in rank order.
void SumByKey(Comm& comm, KeyTable& table, std::int64_t limit);

// The coordinator visits all ranks' tables, which share no key, as one.
void GatherInPieces(Comm& comm, const KeyTable& own, PieceVisitor visit);

// Deals the coordinator's pieces out to the first `ranks`, which append them to `own`.
void ScatterInPieces(Comm& comm, int ranks, PieceSource source, KeyTable& own);

// The same into an `empty` table, from a source that may throw. Every rank then throws.
KeyTable DealTable(Comm& comm, int ranks, PieceSource source, KeyTable empty);

}  // namespace unisum
