#pragma once

#include <array>
#include <vector>

#include "keys/key_numbers.h"
#include "keys/key_table.h"
#include "keys/shape.h"
#include "support/threads.h"

namespace unisum {

// Which rank holds and which owns each key of a model.
//
// A rank holds the keys that its rows use, and gives them numbers of its own from 0. Each key has
// one owner among the servers, where it has a place in that server's slice. Vectors in either order
// end with the free keys, which every rank holds and the first server owns.
class KeyMap {
 public:
  static constexpr int kMostServers = UINT16_MAX;

  // Every rank holds every key, under its own number, and each server owns one range of them.
  KeyMap(const Comm& comm, const Shape& whole, int servers);
  // Collective: numbers the columns that a sparse matrix uses. See KeyNumbers.
  KeyMap(Comm& comm, const MatrixView& matrix, int width, int threads, int servers);

  // Collective: gives owners to keys that no row may use. Each server names some, increasing, and
  // no two name the same.
  void Adopt(Comm& comm, Keys keys);
  void AdoptEveryKey(Comm& comm);

  int servers() const { return servers_; }
  const Shape& whole() const { return whole_; }
  const Shape& held() const { return held_; }
  const Shape& owned() const { return owned_; }
  // The penalised keys that have an owner.
  std::int64_t keys_in_use() const { return keys_in_use_; }

  bool renumbered() const { return renumbered_; }
  // The matrix that the map was made for, or any with its pattern, in this rank's numbers.
  MatrixView Renumber(MatrixView matrix) const;

  // Calls visit(key, its place) for the penalised keys that this rank owns, in increasing order.
  void ForEachOwned(const auto& visit) const {
    for (std::int64_t i = 0; i < owned_.penalised_keys; ++i) {
      renumbered_ ? visit(std::int64_t{owned_keys_[i]}, std::int64_t{owned_places_[i]})
                  : visit(first_owned_ + i, i);
    }
  }
  std::vector<Column> OwnedKeys() const;
  // Between a slice with `width` numbers to a key and the same in the order of the keys. Both leave
  // out the free keys.
  KeyTable Tabulate(std::span<const double> slice, int width) const;
  void Place(std::span<const double> by_key, int width, std::span<double> slice) const;
  std::int64_t first_owned() const { return first_owned_; }  // Unless the map is renumbered.

  // Whether every rank's numbers are the places of a lone server. There are no links then.
  bool direct() const { return numbers_by_owner_.empty(); }
  // The two ends of each link, key for key. Numbers increase along a link.
  const std::vector<Pages<Column>>& numbers_by_owner() const { return numbers_by_owner_; }
  const std::vector<Pages<Column>>& places_by_holder() const { return places_by_holder_; }

  // The rest is for a renumbered map.

  // By number, of the keys that several workers share.
  std::span<const KeyUsage> shared() const { return numbers_.shared; }
  Range PrivateTo(int thread) const {
    return {numbers_.private_starts[thread], numbers_.private_starts[thread + 1]};
  }

  // By heat: how many shared keys a rank holds, on average over the ranks.
  const std::array<double, kHeats>& shared_by_heat() const { return shared_by_heat_; }
  // By heat: the most keys that any rank holds. That is all of them if they are hot.
  const std::array<double, kHeats>& held_by_heat() const { return held_by_heat_; }

 private:
  void CountByHeat(Comm& comm, const UsedKeys& used);
  void Link(Comm& comm, const UsedKeys& used, const Pages<Column>& numbers);
  void AppendOwned(Keys keys);
  void Count(Comm& comm);

  int servers_;
  bool renumbered_ = false;
  Shape whole_;
  Shape held_;
  Shape owned_;
  std::int64_t keys_in_use_ = 0;
  KeyNumbers numbers_;

  std::int64_t first_owned_ = 0;
  Pages<Column> owned_keys_;  // Increasing.
  Pages<Column> owned_places_;
  std::vector<Pages<Column>> numbers_by_owner_;
  std::vector<Pages<Column>> places_by_holder_;

  std::array<double, kHeats> shared_by_heat_{};
  std::array<double, kHeats> held_by_heat_{};
};

}  // namespace unisum
