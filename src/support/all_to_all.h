// Messages whose lengths differ from one pair of ranks to the next.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "support/communicator.h"
#include "support/threads.h"

namespace unisum {

// How an array is cut into one part for each rank.
class Partition {
 public:
  Partition() = default;
  explicit Partition(std::span<const std::int64_t> sizes) : starts_(sizes.size() + 1) {
    std::partial_sum(sizes.begin(), sizes.end(), starts_.begin() + 1);
  }

  Range operator[](int rank) const { return {starts_[rank], starts_[rank + 1]}; }
  std::int64_t total() const { return starts_.back(); }

  // A rank's part of an array that has `width` items for each place.
  template <class T>
  std::span<T> Of(std::span<T> items, int rank, int width = 1) const {
    return items.subspan(starts_[rank] * width, (*this)[rank].size() * width);
  }

 private:
  std::vector<std::int64_t> starts_ = {0};
};

// Collective: sends outgoing(r) to each rank r, and receives incoming(r) from it.
void AllToAll(Comm& comm, const auto& outgoing, const auto& incoming) {
  std::vector<Comm::Ticket> tickets;
  for (int shift = 1; shift < comm.size(); ++shift) {
    const int from = (comm.rank() + comm.size() - shift) % comm.size();
    tickets.push_back(comm.StartReceive(std::as_writable_bytes(incoming(from)), from));
  }
  for (int shift = 1; shift < comm.size(); ++shift) {
    const int to = (comm.rank() + shift) % comm.size();
    tickets.push_back(comm.StartSend(std::as_bytes(outgoing(to)), to));
  }
  std::ranges::copy(outgoing(comm.rank()), incoming(comm.rank()).begin());
  for (const Comm::Ticket ticket : tickets) comm.Await(ticket);
}

// Collective: from equally many numbers for each rank to as many from each rank.
inline std::vector<std::int64_t> Transposed(Comm& comm, std::span<const std::int64_t> numbers) {
  std::vector<std::int64_t> received(numbers.size());
  AllToAll(
      comm, [&](int to) { return Part(numbers, to, comm.size()); },
      [&](int from) { return Part(std::span(received), from, comm.size()); });
  return received;
}

}  // namespace unisum
