#pragma once

#include <span>
#include <vector>

#include "cluster/exchange/key_set.h"
#include "keys/key_map.h"
#include "support/communicator.h"
#include "support/vector.h"

namespace unisum {

// Some keys, as the two ends of each link know them. The free keys belong to every plan.
struct Plan {
  std::int64_t held_keys = 0;  // In a worker's vector, with the free ones.
  std::vector<Keys> numbers;   // By owner. Empty if the map is direct.
  std::vector<Keys> places;    // By holder.
  // What those point into, unless it is the map. A plan that has any must be moved, not copied.
  std::vector<std::vector<Column>> lists;
};

// The one way in which a model's numbers pass between ranks: workers pull them from the owners, and
// push sums back. What differs from one use to the next is the plan. A full pass takes all keys, a
// minibatch those of its rows, Newton's method a working set, and a merge the hottest.
//
// A `held` vector is in this rank's numbering, and a `slice` in its places as an owner. Both have
// `width` numbers to a key, and end with the free keys. Every rank makes each call that sends.
class Exchange {
 public:
  Exchange(Comm& comm, const KeyMap& map, int threads = 1);

  Comm& comm() const { return comm_; }
  const KeyMap& map() const { return map_; }
  // Then the slices serve as the held vectors.
  bool in_place() const { return map_.direct() && comm_.is_coordinator(); }

  const Plan& all() const { return all_; }
  // The keys that are marked at both ends, numbered afresh from 0. This sends nothing.
  Plan Select(In held_marks, In slice_marks) const;
  // One plan for each of `ends`, of the keys that their holders number below it.
  std::vector<Plan> Prefixes(std::span<const std::int64_t> ends);
  // The keys of some rows. The result is valid until the next call.
  struct Announcement {
    Plan plan;
    Keys held;   // This rank's.
    Keys owned;  // The places of all ranks', once each.
  };
  const Announcement& Announce(const MatrixView& pattern, Rows rows);

  void Pull(const Plan& plan, int width, In slice, Out held);
  // Adds the workers' sums to the slices, in rank order. Unless the map is direct, it zeroes them.
  void Push(const Plan& plan, int width, Out held, Out slice);
  // Gives all holders of a key the same sum of their numbers, to single precision.
  void Merge(const Plan& plan, In held, Out totals);
  // Sets the slices to numbers on which each key's holders agree.
  void Collect(In held, Out slice);

  // For a worker that talks to its owners at a pace of its own. A key's address is its position in
  // its link, which the owner turns into a place.
  Column AddressOf(Column number);
  Column PlaceOf(int holder, Column address) const;

  // Room for a worker's vectors. Unless the map is direct, the sum is all zero between uses.
  Out HeldPoint(std::size_t size);
  Out HeldSum(std::size_t size);
  void Zero(Out values) const;

  std::int64_t rounds() const { return rounds_; }
  std::int64_t bytes_served() const { return bytes_served_; }  // Received as an owner.

 private:
  // One end of some links: their keys by peer, and the numbers that they are for.
  template <class Number>
  struct End {
    std::span<const Keys> keys;
    std::span<Number> values;
  };
  enum class Direction : std::uint8_t { kToOwners, kToHolders };
  struct Address {
    Column position;
    int owner;
  };

  template <class Wire, class From, class Take, class Put>
  void Transfer(Direction direction, int width, End<From> from, End<double> to, const Take& take,
                const Put& put);
  const Address& Locate(Column number);

  Comm& comm_;
  const KeyMap& map_;
  int threads_;
  Plan all_;
  bool owners_hold_;  // Whether every key that has a holder has one that owns it.

  std::vector<Address> addresses_;  // By number; made on first use.
  KeySet batch_held_;
  KeySet batch_owned_;
  Announcement announcement_;
  std::vector<std::int64_t> counts_out_;
  std::vector<std::int64_t> counts_in_;

  Pages<double> held_point_;
  Pages<double> held_sum_;
  Pages<double> merged_;  // By place, and all zero between merges.
  Pages<std::byte> outgoing_;
  Pages<std::byte> incoming_;
  std::vector<Comm::Ticket> tickets_;
  std::int64_t rounds_ = 0;
  std::int64_t bytes_served_ = 0;
};

}  // namespace unisum
