#pragma once

#include <memory>
#include <vector>

#include "cluster/coordinator.h"
#include "cluster/exchange/exchange.h"

namespace unisum {

// For steps that every holder of a key takes on a replica of its own. In one round, each rank sends
// its sums at the keys that it has touched straight to their other holders, and a few totals to
// all. Each then adds the same numbers in the same order, so the replicas keep the same bits.
//
// All ranks are servers, and all make each call.
class KeySwap {
 public:
  // Collective. Null unless the ranks can keep replicas and gain by it, when a batch has so many
  // entries. At most so many totals go with a round.
  static std::unique_ptr<KeySwap> IfItPays(Coordinator& coordinator, Exchange& exchange,
                                           double batch_entries, int totals);
  KeySwap(Coordinator& coordinator, Exchange& exchange, int totals);

  // Only the keys below this number may have other holders.
  Column shared() const { return shared_; }
  // Of a weight in a sum over all: 1 for its owner, and 0 for the other holders.
  double share(std::int64_t j) const { return owned_[j]; }

  // Takes these shared keys' numbers out of this rank's sum, and sends them with its totals.
  void Send(Keys keys, Out sum, In totals);
  // Adds every rank's numbers to the sum, and sums the totals. It calls note(keys) for the others',
  // and tells the coordinator whether any rank wants to stop.
  void Receive(Out sum, Out totals, FunctionRef<void(Keys)> note);

 private:
  static constexpr Column kNotHeld = UINT32_MAX;
  // A header has these, and then the totals.
  enum Field : std::size_t { kCount, kWantsToStop, kFields };

  // As it travels, the keys follow the values.
  struct Message {
    std::vector<double> header;
    Pages<double> values;
    std::size_t count = 0;

    Column* keys(int width) const {
      return reinterpret_cast<Column*>(values.data() + count * width);
    }
    Bytes body(int width) const {
      return std::as_writable_bytes(values).first(count *
                                                  (width * sizeof(double) + sizeof(Column)));
    }
  };
  struct Peer {
    Pages<Column> numbers;  // Its own for this rank's shared keys.
    Message outgoing;
    Message incoming;
    Comm::Ticket ticket = Comm::kNoTicket;
  };

  void LearnNumbers(Exchange& exchange);
  void Pack(Peer& peer);
  void Add(const Message& message, Out sum) const;

  Coordinator& coordinator_;
  Comm& comm_;
  int width_;
  Column shared_;
  std::vector<std::uint8_t> owned_;  // By weight.
  Message own_;
  Pages<Column> packed_keys_;
  std::vector<Peer> peers_;  // By rank.
  std::vector<Comm::Ticket> sends_;
};

}  // namespace unisum
