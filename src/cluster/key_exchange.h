#pragma once

#include <vector>

#include "cluster/coordinator.h"
#include "cluster/key_set.h"
#include "problems/key_ranges.h"

namespace unisum {

// Moves only the coordinates that some rows use, between each worker and the servers that hold
// them. Every rank calls Announce, and then Pull and Push as often as it needs. A worker's vectors
// have the model's length, and a server's its slice's; only the announced keys and the free ones
// are in use.
class KeyExchange {
 public:
  KeyExchange(Coordinator& coordinator, const Problem& problem);

  // A lone server works on its own vectors.
  bool works_in_place() const { return ranges_.servers() == 1 && team_.is_coordinator(); }

  // Tells the servers which keys these rows use.
  void Announce(Rows rows);
  // The penalised keys of this rank's rows.
  Keys own_keys() const { return own_.keys().first(own_count_); }
  // On a server: the places in its slice of all ranks' keys, once each.
  Keys served_keys() const { return (works_in_place() ? own_ : served_).keys(); }

  // The servers' points reach each worker's.
  void Pull(In slice, Out point);
  // Each worker's sum is added to the servers', in rank order, and zeroed.
  void Push(Out sum, Out slice);

 private:
  // One end of the talk between a worker and a server.
  struct Link {
    std::uint64_t count = 0;
    std::vector<Column> keys;  // In the numbering of this end.
    Buffer values;
  };

  // Sends part(link) of every link at one end, and receives it at the other.
  template <class Part>
  void Transfer(bool to_servers, const Part& part);
  Shape WorkersShape(int server) const;
  static Bytes Values(Link& link, const Shape& shape);

  Coordinator& coordinator_;
  Team& team_;
  const Problem& problem_;
  KeyRanges ranges_;
  Shape slice_;
  KeySet own_;
  std::size_t own_count_ = 0;
  KeySet served_;
  std::vector<Link> servers_;  // As a worker; none if it works in place.
  std::vector<Link> workers_;  // As a server.
  std::vector<Team::Ticket> tickets_;
};

}  // namespace unisum
