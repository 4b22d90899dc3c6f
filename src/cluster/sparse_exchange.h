#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "cluster/coordinator.h"
#include "problems/problem.h"

namespace unisum {

using Keys = std::span<const Column>;

// Calls visit(coordinate) for each coordinate of these keys.
template <class Visit>
void ForEachWeightOf(const Shape& shape, Keys keys, const Visit& visit) {
  if (shape.width == 1) {
    for (const std::int64_t key : keys) visit(key);
    return;
  }
  for (const std::int64_t key : keys) {
    for (int k = 0; k < shape.width; ++k) visit(key * shape.width + k);
  }
}

// The same, followed by the free coordinates: all that a batch with these keys depends on.
template <class Visit>
void ForEachCoordinateOf(const Shape& shape, Keys keys, const Visit& visit) {
  ForEachWeightOf(shape, keys, visit);
  for (std::int64_t j = shape.penalised_size(); j < shape.size(); ++j) visit(j);
}

// Moves only the coordinates that a batch touches. Every rank calls Announce, Pull and Push in
// turn. Points and sums have the model's full length, but only touched keys are read or written.
class SparseExchange {
 public:
  SparseExchange(Team& team, const Problem& problem) : team_(team), problem_(problem) {}

  // Tells the coordinator which keys these rows use.
  void Announce(Rows rows);
  // The penalised keys of this rank's rows.
  Keys own_keys() const { return {keys_.data(), own_count_}; }
  // On the coordinator: those of all ranks, once each. The free keys always travel too.
  Keys all_keys() const { return {keys_.data(), count_}; }

  // The coordinator's point reaches each worker's.
  void Pull(In source, Out destination);
  // Each worker's sum is added to the coordinator's, in rank order, and zeroed.
  void Push(Out sum);

 private:
  void Collect(Keys keys);
  // Calls visit(coordinate, its place in the message).
  template <class Visit>
  void ForEachCoordinate(Keys keys, const Visit& visit);
  Bytes Message(Keys keys);
  Keys KeysOf(int rank) const;

  Team& team_;
  const Problem& problem_;
  std::vector<std::uint8_t> seen_;  // All zero between batches.
  std::vector<Column> keys_;
  std::size_t own_count_ = 0;
  std::size_t count_ = 0;
  std::vector<Column> worker_keys_;       // On the coordinator: each worker's, end to end.
  std::vector<std::size_t> worker_ends_;  // By rank.
  Buffer message_;
};

}  // namespace unisum
