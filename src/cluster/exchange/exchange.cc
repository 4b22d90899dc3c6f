#include "cluster/exchange/exchange.h"

#include <algorithm>
#include <utility>

#include "support/all_to_all.h"

namespace unisum {
namespace {

// With room to spare, so that later batches seldom allocate. Growing zeroes it.
template <class T>
std::span<T> Grown(Pages<T>& pages, std::size_t size) {
  if (pages.size() < size) pages = Pages<T>(size + size / 2);
  return pages.first(size);
}

// Calls visit(i, j) for the coordinates j of some keys and then of the `tail`, counting them by i.
void ForEachOnLink(Keys keys, int width, Range tail, const auto& visit) {
  std::int64_t i = 0;
  ForEachWeightOf({.key_size = width}, keys, [&](std::int64_t j) { visit(i++, j); });
  for (std::int64_t j = tail.begin; j < tail.end; ++j) visit(i++, j);
}

// The marked ones, under the numbers that they have among all that are marked.
void AppendSelected(std::span<const Keys> links, In marks, std::vector<std::vector<Column>>& to) {
  std::vector<Column> renumbered(marks.size());
  for (std::size_t key = 0, next = 0; key < marks.size(); next += marks[key++] != 0 ? 1 : 0)
    renumbered[key] = next;
  for (const Keys link : links) {
    std::vector<Column>& selected = to.emplace_back();
    for (const Column key : link) {
      if (marks[key] != 0) selected.push_back(renumbered[key]);
    }
  }
}

constexpr auto kRead = [](double value) { return value; };
constexpr auto kTakeOut = [](double& value) { return std::exchange(value, 0.0); };
constexpr auto kSet = [](double& value, double received) { value = received; };
constexpr auto kAdd = [](double& value, double received) { value += received; };

}  // namespace

Exchange::Exchange(Comm& comm, const KeyMap& map, int threads)
    : comm_(comm),
      map_(map),
      threads_(threads),
      owners_hold_(map.servers() == comm.size() || !map.renumbered()) {
  all_.held_keys = map.held().keys;
  all_.numbers.assign(map.numbers_by_owner().begin(), map.numbers_by_owner().end());
  all_.places.assign(map.places_by_holder().begin(), map.places_by_holder().end());
}

Plan Exchange::Select(In held_marks, In slice_marks) const {
  Plan plan;
  plan.held_keys = std::ssize(held_marks) - std::ranges::count(held_marks, 0.0);
  if (map_.direct()) return plan;
  AppendSelected(all_.numbers, held_marks, plan.lists);
  AppendSelected(all_.places, slice_marks, plan.lists);
  const auto border = plan.lists.begin() + map_.servers();
  plan.numbers.assign(plan.lists.begin(), border);
  plan.places.assign(border, plan.lists.end());
  return plan;
}

std::vector<Plan> Exchange::Prefixes(std::span<const std::int64_t> ends) {
  std::vector<Plan> plans(ends.size());
  std::vector<std::int64_t> lengths(comm_.size() * ends.size());
  for (std::size_t i = 0; i < ends.size(); ++i) {
    plans[i].held_keys = map_.held().With(ends[i]).keys;
    for (std::size_t owner = 0; owner < all_.numbers.size(); ++owner) {
      const Keys link = all_.numbers[owner];
      plans[i].numbers.emplace_back(link.begin(), std::ranges::lower_bound(link, ends[i]));
      lengths[owner * ends.size() + i] = std::ssize(plans[i].numbers.back());
    }
  }
  lengths = Transposed(comm_, lengths);
  for (std::size_t i = 0; i < ends.size(); ++i) {
    for (std::size_t holder = 0; holder < all_.places.size(); ++holder)
      plans[i].places.push_back(all_.places[holder].first(lengths[holder * ends.size() + i]));
  }
  return plans;
}

const Exchange::Announcement& Exchange::Announce(const MatrixView& pattern, Rows rows) {
  batch_held_.Clear(map_.held().keys);
  batch_held_.AddKeysOf(pattern, rows);
  announcement_.held = announcement_.owned = batch_held_.keys();
  Plan& plan = announcement_.plan;
  plan.held_keys = map_.held().keys;
  if (map_.direct()) return announcement_;

  // The lists are of numbers by owner, of addresses by owner, and of places by holder.
  const int ranks = comm_.size();
  plan.lists.resize(3 * ranks);
  const std::span numbers = std::span(plan.lists).first(ranks);
  const std::span addresses = std::span(plan.lists).subspan(ranks, ranks);
  const std::span places = std::span(plan.lists).last(ranks);
  for (std::vector<Column>& list : plan.lists) list.clear();
  for (const Column number : batch_held_.keys()) {
    const Address& address = Locate(number);
    numbers[address.owner].push_back(number);
    addresses[address.owner].push_back(address.position);
  }

  counts_out_.resize(ranks);
  counts_in_.assign(ranks, 0);
  const bool serves = !all_.places.empty();
  for (int owner = 0; owner < ranks; ++owner) counts_out_[owner] = std::ssize(numbers[owner]);
  AllToAll(
      comm_, [&](int to) { return std::span(&counts_out_[to], to < map_.servers() ? 1 : 0); },
      [&](int from) { return std::span(&counts_in_[from], serves ? 1 : 0); });
  for (int holder = 0; holder < ranks; ++holder) places[holder].resize(counts_in_[holder]);
  AllToAll(
      comm_, [&](int to) { return std::span(addresses[to]); },
      [&](int from) { return std::span(places[from]); });
  rounds_ += comm_.size() > 1 ? 2 : 0;

  batch_owned_.Clear(map_.owned().keys);
  for (int holder = 0; holder < ranks; ++holder) {
    for (Column& address : places[holder]) address = PlaceOf(holder, address);
    batch_owned_.Add(places[holder]);
    if (holder != comm_.rank()) bytes_served_ += std::ssize(places[holder]) * sizeof(Column);
  }
  announcement_.owned = batch_owned_.keys();
  plan.numbers.assign(numbers.begin(), numbers.begin() + map_.servers());
  plan.places.assign(places.begin(), serves ? places.end() : places.begin());
  return announcement_;
}

const Exchange::Address& Exchange::Locate(Column number) {
  if (addresses_.empty()) {
    addresses_.resize(map_.held().keys);
    for (int owner = 0; owner < map_.servers(); ++owner) {
      for (Column position = 0; const Column held : all_.numbers[owner])
        addresses_[held] = {position++, owner};
    }
  }
  return addresses_[number];
}

Column Exchange::AddressOf(Column number) {
  return map_.direct() ? number : Locate(number).position;
}

Column Exchange::PlaceOf(int holder, Column address) const {
  return map_.direct() ? address : all_.places[holder][address];
}

// Sends take(value) from one end of each link, and calls put(value, what came) at the other.
template <class Wire, class From, class Take, class Put>
void Exchange::Transfer(Direction direction, int width, End<From> from, End<double> to,
                        const Take& take, const Put& put) {
  const int self = comm_.rank();
  const bool to_owners = direction == Direction::kToOwners;
  const std::int64_t free = map_.whole().free_keys() * width;
  // The free keys travel on the links of the first server.
  const auto tail = [&](const auto& end, bool at_owner, int peer) {
    const std::int64_t size = std::ssize(end.values);
    return Range{(at_owner ? self : peer) == 0 ? size - free : size, size};
  };
  const auto length = [&](const auto& end, bool at_owner, int peer) -> std::size_t {
    return peer == self ? 0 : end.keys[peer].size() * width + tail(end, at_owner, peer).size();
  };
  const auto room = [&](Pages<std::byte>& pages, const auto& end, bool at_owner) {
    std::size_t total = 0;
    for (int peer = 0; peer < std::ssize(end.keys); ++peer) total += length(end, at_owner, peer);
    return reinterpret_cast<Wire*>(Grown(pages, total * sizeof(Wire)).data());
  };

  tickets_.clear();
  Wire* const inbox = room(incoming_, to, to_owners);
  Wire* next = inbox;
  for (int peer = 0; peer < std::ssize(to.keys); ++peer) {
    const std::span message(next, length(to, to_owners, peer));
    if (message.empty()) continue;
    tickets_.push_back(comm_.StartReceive(std::as_writable_bytes(message), peer));
    next += message.size();
  }
  if (to_owners) bytes_served_ += (next - inbox) * sizeof(Wire);

  next = room(outgoing_, from, !to_owners);
  From* const source = from.values.data();
  for (int peer = 0; peer < std::ssize(from.keys); ++peer) {
    const std::span message(next, length(from, !to_owners, peer));
    if (message.empty()) continue;
    ForEachOnLink(from.keys[peer], width, tail(from, !to_owners, peer),
                  [&](auto i, auto j) { message[i] = static_cast<Wire>(take(source[j])); });
    tickets_.push_back(comm_.StartSend(std::as_bytes(message), peer));
    next += message.size();
  }

  // The link from this rank to itself needs no message, and is served while the others' travel.
  double* const target = to.values.data();
  if (self < map_.servers()) {
    const auto move = [&](std::int64_t at_source, std::int64_t at_target, std::int64_t count) {
      for (std::int64_t k = 0; k < count; ++k)
        put(target[at_target + k], static_cast<Wire>(take(source[at_source + k])));
    };
    const Keys sources = from.keys[self];
    const Keys targets = to.keys[self];
    if (width == 1) {
      for (std::size_t i = 0; i < sources.size(); ++i) move(sources[i], targets[i], 1);
    } else {
      for (std::size_t i = 0; i < sources.size(); ++i)
        move(std::int64_t{sources[i]} * width, std::int64_t{targets[i]} * width, width);
    }
    if (self == 0) move(std::ssize(from.values) - free, std::ssize(to.values) - free, free);
  }

  for (const Comm::Ticket ticket : tickets_) comm_.Await(ticket);
  next = inbox;
  for (int peer = 0; peer < std::ssize(to.keys); ++peer) {
    if (peer == self) continue;
    ForEachOnLink(to.keys[peer], width, tail(to, to_owners, peer),
                  [&](auto i, auto j) { put(target[j], next[i]); });
    next += length(to, to_owners, peer);
  }
  if (comm_.size() > 1) ++rounds_;
}

// With a direct map all ranks have one vector, so MPI's trees can carry it.
void Exchange::Pull(const Plan& plan, int width, In slice, Out held) {
  if (!map_.direct()) {
    return Transfer<double, const double>(Direction::kToHolders, width, {plan.places, slice},
                                          {plan.numbers, held}, kRead, kSet);
  }
  if (in_place() && held.data() != slice.data()) std::ranges::copy(slice, held.begin());
  if (comm_.size() == 1) return;
  comm_.Broadcast(std::as_writable_bytes(held), 0);
  ++rounds_;
}

void Exchange::Push(const Plan& plan, int width, Out held, Out slice) {
  if (!map_.direct()) {
    return Transfer<double, double>(Direction::kToOwners, width, {plan.numbers, held},
                                    {plan.places, slice}, kTakeOut, kAdd);
  }
  if (comm_.size() > 1) {
    comm_.Sum(held);
    if (in_place()) bytes_served_ += std::ssize(std::as_bytes(held)) * (comm_.size() - 1);
    ++rounds_;
  }
  if (!in_place() || held.data() == slice.data()) return;
  for (std::size_t j = 0; j < held.size(); ++j) slice[j] += held[j];
}

void Exchange::Merge(const Plan& plan, In held, Out totals) {
  if (map_.direct()) {
    ++rounds_;
    std::ranges::copy(held, totals.begin());
    return comm_.AllSum(totals);
  }
  const int width = map_.whole().key_size;
  const Out sums = Grown(merged_, map_.owned().size());
  Transfer<float, const double>(Direction::kToOwners, width, {plan.numbers, held},
                                {plan.places, sums}, kRead, kAdd);
  Transfer<float, double>(Direction::kToHolders, width, {plan.places, sums}, {plan.numbers, totals},
                          kRead, kSet);
  for (const Keys link : plan.places)
    ForEachCoordinateOf(map_.owned(), link, [&](std::int64_t j) { sums[j] = 0; });
}

void Exchange::Collect(In held, Out slice) {
  const Shape& owned = map_.owned();
  if (map_.direct()) {
    if (in_place() && held.data() != slice.data()) std::ranges::copy(held, slice.begin());
  } else if (!owners_hold_) {
    Transfer<double, const double>(Direction::kToOwners, owned.key_size, {all_.numbers, held},
                                   {all_.places, slice}, kRead, kSet);
  } else if (comm_.rank() < map_.servers()) {
    double* next = slice.data();  // Its own keys start the slice.
    ForEachWeightOf(owned, all_.numbers[comm_.rank()], [&](std::int64_t j) { *next++ = held[j]; });
    const std::size_t free = owned.free_keys() * owned.key_size;
    std::ranges::copy(held.last(free), slice.last(free).begin());
  }
}

Out Exchange::HeldPoint(std::size_t size) { return Grown(held_point_, size); }
Out Exchange::HeldSum(std::size_t size) { return Grown(held_sum_, size); }

void Exchange::Zero(Out values) const {
  InParts(std::ssize(values), threads_,
          [&](Range part) { std::fill_n(values.begin() + part.begin, part.size(), 0.0); });
}

}  // namespace unisum
