#include "cluster/exchange/key_swap.h"

#include <algorithm>
#include <utility>

namespace unisum {

// With h holders a key costs each of them 12 (h - 1) bytes here, and under 20 by way of its owner,
// in four rounds. So many ranks swap only batches whose bytes cost less than three rounds do.
std::unique_ptr<KeySwap> KeySwap::IfItPays(Coordinator& coordinator, Exchange& exchange,
                                           double batch_entries, int totals) {
  constexpr int kFewRanks = 4;
  constexpr int kMostRanks = 16;  // Each keeps a table of its shared keys for every other.
  constexpr double kEntriesWorthThreeRounds = 10'000;
  Comm& comm = coordinator.comm();
  const KeyMap& map = exchange.map();
  if (comm.size() == 1 || map.servers() < comm.size() || !map.renumbered()) return nullptr;
  const bool small = batch_entries * map.whole().key_size <= kEntriesWorthThreeRounds;
  if (comm.size() > (small ? kMostRanks : kFewRanks)) return nullptr;
  // A key that no row uses has no replica.
  if (OnAnyRank(comm, map.owned().penalised_keys > std::ssize(map.numbers_by_owner()[comm.rank()])))
    return nullptr;
  return std::make_unique<KeySwap>(coordinator, exchange, totals);
}

KeySwap::KeySwap(Coordinator& coordinator, Exchange& exchange, int totals)
    : coordinator_(coordinator),
      comm_(coordinator.comm()),
      width_(exchange.map().whole().key_size),
      shared_(static_cast<Column>(exchange.map().shared().size())),
      packed_keys_(shared_ + 1),
      peers_(comm_.size()) {
  for (const KeyUsage key : exchange.map().shared())
    owned_.insert(owned_.end(), width_, key.owner == comm_.rank() ? 1 : 0);
  owned_.resize(exchange.map().held().penalised_size(), 1);
  // There is a place to spare, for what is written and not kept. Pages that stay unused are free.
  const auto message = [&] {
    return Message{std::vector<double>(kFields + totals),
                   Pages<double>(std::size_t{shared_ + 1} * (width_ + 1))};
  };
  own_ = message();
  for (Peer& peer : peers_) peer = {Pages<Column>(shared_), message(), message()};
  LearnNumbers(exchange);
}

// Each holder writes 1 + its number for a key in a place of its own, and the owners pass all on.
void KeySwap::LearnNumbers(Exchange& exchange) {
  const int ranks = comm_.size();
  const std::int64_t end = shared_;
  const Plan plan = std::move(exchange.Prefixes({&end, 1}).front());
  const Pages<double> held(plan.held_keys * ranks);
  const Pages<double> slice(
      (plan.places[comm_.rank()].size() + exchange.map().whole().free_keys()) * ranks);
  for (std::size_t key = 0; key < shared_; ++key) held[key * ranks + comm_.rank()] = key + 1.0;
  exchange.Push(plan, ranks, held, slice);
  exchange.Pull(plan, ranks, slice, held);
  for (int rank = 0; rank < ranks; ++rank) {
    for (std::size_t key = 0; key < shared_ && rank != comm_.rank(); ++key)
      peers_[rank].numbers[key] = static_cast<Column>(held[key * ranks + rank]) - 1;
  }
}

// Leaves out the keys that the peer does not hold.
void KeySwap::Pack(Peer& peer) {
  Message& message = peer.outgoing;
  const std::span<Column> numbers = packed_keys_.first(own_.count);
  std::ranges::transform(Keys(own_.keys(width_), own_.count), numbers.begin(),
                         [&](Column key) { return peer.numbers[key]; });
  std::size_t count = std::ranges::find(numbers, kNotHeld) - numbers.begin();
  std::copy_n(own_.values.begin(), count * width_, message.values.begin());
  for (std::size_t i = count; i < numbers.size(); ++i) {
    const Column number = numbers[count] = numbers[i];
    for (int k = 0; k < width_; ++k)
      message.values[count * width_ + k] = own_.values[i * width_ + k];
    count += number != kNotHeld ? 1 : 0;
  }
  message.count = count;
  std::copy_n(numbers.begin(), count, message.keys(width_));
  message.header = own_.header;
  message.header[kCount] = static_cast<double>(count);
}

void KeySwap::Send(Keys keys, Out sum, In totals) {
  own_.count = keys.size();
  std::ranges::copy(keys, own_.keys(width_));
  double* next = own_.values.data();
  ForEachWeightOf({.key_size = width_}, keys,
                  [&](std::int64_t j) { *next++ = std::exchange(sum[j], 0.0); });
  own_.header[kWantsToStop] = coordinator_.WantsToStop() ? 1 : 0;
  std::ranges::copy(totals, own_.header.begin() + kFields);
  const auto header = [&](Message& message) {
    return std::as_writable_bytes(std::span(message.header).first(kFields + totals.size()));
  };
  sends_.clear();
  for (int shift = 1; shift < comm_.size(); ++shift) {
    const int rank = (comm_.rank() + shift) % comm_.size();
    Peer& peer = peers_[rank];
    peer.ticket = comm_.StartReceive(header(peer.incoming), rank);
    Pack(peer);
    sends_.push_back(comm_.StartSend(header(peer.outgoing), rank));
    sends_.push_back(comm_.StartSend(peer.outgoing.body(width_), rank));
  }
  ++coordinator_.statistics().rounds;
}

void KeySwap::Add(const Message& message, Out sum) const {
  const double* next = message.values.data();
  ForEachWeightOf({.key_size = width_}, {message.keys(width_), message.count},
                  [&](std::int64_t j) { sum[j] += *next++; });
}

void KeySwap::Receive(Out sum, Out totals, FunctionRef<void(Keys)> note) {
  for (int rank = 0; rank < comm_.size(); ++rank) {
    if (rank == comm_.rank()) continue;
    Peer& peer = peers_[rank];
    comm_.Await(peer.ticket);
    peer.incoming.count = static_cast<std::size_t>(peer.incoming.header[kCount]);
    peer.ticket = comm_.StartReceive(peer.incoming.body(width_), rank);
    coordinator_.statistics().bytes_served += std::ssize(peer.incoming.body(width_));
  }
  // A send that goes in pieces stands still while its rank adds, so all end first.
  for (const Peer& peer : peers_) comm_.Await(peer.ticket);
  for (const Comm::Ticket ticket : sends_) comm_.Await(ticket);

  std::ranges::fill(totals, 0.0);
  for (int rank = 0; rank < comm_.size(); ++rank) {
    const bool own = rank == comm_.rank();
    const Message& message = own ? own_ : peers_[rank].incoming;
    Add(message, sum);
    if (!own) note({message.keys(width_), message.count});
    AsVector(totals) += AsVector(In(message.header).subspan(kFields, totals.size()));
    if (message.header[kWantsToStop] > 0) coordinator_.NoteStop(/*others_want_to=*/true);
  }
}

}  // namespace unisum
