#include "cluster/key_exchange.h"

#include <utility>

namespace unisum {
namespace {

// Room to spare, so that later batches seldom allocate.
template <class Array>
void Fit(Array& array, std::size_t size) {
  if (array.capacity() < size) array.reserve(size + size / 2);
  array.resize(size);
}

// Calls visit(coordinate, its place in the message).
template <class Link, class Visit>
void ForEachValue(Link& link, const Shape& shape, const Visit& visit) {
  Fit(link.values, CoordinatesOf(shape, link.keys.size()));
  double* place = link.values.data();
  ForEachCoordinateOf(shape, link.keys, [&](std::int64_t j) { visit(j, *place++); });
}

}  // namespace

KeyExchange::KeyExchange(Coordinator& coordinator, const Problem& problem)
    : coordinator_(coordinator),
      team_(coordinator.team()),
      problem_(problem),
      ranges_(problem.outline().shape, coordinator.servers().count()),
      slice_(ranges_.SliceOf(team_.rank())),
      servers_(works_in_place() ? 0 : ranges_.servers()),
      workers_(coordinator.servers().includes_this_rank() ? team_.size() : 0) {}

template <class Part>
void KeyExchange::Transfer(bool to_servers, const Part& part) {
  const int self = team_.rank();
  std::vector<Link>& senders = to_servers ? servers_ : workers_;
  std::vector<Link>& receivers = to_servers ? workers_ : servers_;
  const auto shape = [&](bool at_server, int peer) {
    return at_server ? slice_ : WorkersShape(peer);
  };
  tickets_.clear();
  for (int peer = 0; peer < std::ssize(receivers); ++peer) {
    if (peer == self && works_in_place()) continue;
    const Bytes message = part(receivers[peer], shape(to_servers, peer));
    if (peer == self) {
      std::ranges::copy(part(senders[self], shape(!to_servers, self)), message.begin());
    } else {
      tickets_.push_back(team_.StartReceive(message, peer));
      if (to_servers) coordinator_.labour().bytes_served += std::ssize(message);
    }
  }
  for (int peer = 0; peer < std::ssize(senders); ++peer) {
    if (peer != self)
      tickets_.push_back(team_.StartSend(part(senders[peer], shape(!to_servers, peer)), peer));
  }
  for (const Team::Ticket ticket : tickets_) team_.Await(ticket);
}

// The free keys travel only to and from the first server.
Shape KeyExchange::WorkersShape(int server) const {
  const Shape& whole = ranges_.whole();
  return server == 0 ? whole : Shape{whole.penalised_keys, whole.width, whole.penalised_keys};
}

Bytes KeyExchange::Values(Link& link, const Shape& shape) {
  Fit(link.values, CoordinatesOf(shape, link.keys.size()));
  return std::as_writable_bytes(std::span(link.values));
}

void KeyExchange::Announce(Rows rows) {
  own_.Clear(ranges_.whole().keys);
  own_.AddKeysOf(problem_, rows);
  own_count_ = own_.keys().size();
  for (Link& link : servers_) link.keys.clear();
  if (servers_.size() == 1) {
    servers_[0].keys.assign(own_keys().begin(), own_keys().end());
  } else if (!servers_.empty()) {
    for (const Column key : own_keys()) servers_[ranges_.Owner(key)].keys.push_back(key);
  }
  for (Link& link : servers_) link.count = link.keys.size();

  Transfer(/*to_servers=*/true,
           [](Link& link, const Shape& /*shape*/) { return BytesOf(link.count); });
  Transfer(/*to_servers=*/true, [](Link& link, const Shape& /*shape*/) {
    Fit(link.keys, link.count);
    return std::as_writable_bytes(std::span(link.keys));
  });

  if (workers_.empty()) return;
  if (!works_in_place()) served_.Clear(slice_.keys);
  for (Link& link : workers_) {
    if (ranges_.servers() > 1) {
      for (Column& key : link.keys) key = static_cast<Column>(ranges_.Place(key));
    }
    (works_in_place() ? own_ : served_).Add(link.keys);
  }
}

void KeyExchange::Pull(In slice, Out point) {
  for (Link& link : std::span(workers_).subspan(works_in_place() ? 1 : 0)) {
    ForEachValue(link, slice_, [&](std::int64_t j, double& value) { value = slice[j]; });
  }
  Transfer(/*to_servers=*/false, Values);
  for (int server = 0; server < std::ssize(servers_); ++server) {
    ForEachValue(servers_[server], WorkersShape(server),
                 [&](std::int64_t j, double value) { point[j] = value; });
  }
}

void KeyExchange::Push(Out sum, Out slice) {
  for (int server = 0; server < std::ssize(servers_); ++server) {
    ForEachValue(servers_[server], WorkersShape(server),
                 [&](std::int64_t j, double& value) { value = std::exchange(sum[j], 0.0); });
  }
  Transfer(/*to_servers=*/true, Values);
  for (Link& link : std::span(workers_).subspan(works_in_place() ? 1 : 0)) {
    ForEachValue(link, slice_, [&](std::int64_t j, double value) { slice[j] += value; });
  }
}

}  // namespace unisum
