#include "cluster/exchange/sparse_layer.h"

#include <algorithm>

#include "support/all_to_all.h"

namespace unisum {
namespace {

// Calls visit(a range of the vector, its values on the link).
void ForEachRange(auto& links, auto vector, const auto& visit) {
  for (auto& link : links) {
    for (std::int64_t at = 0; const Range range : link.ranges) {
      visit(AsVector(vector.subspan(range.begin, range.size())),
            AsVector(Out(link.values).subspan(at, range.size())));
      at += range.size();
    }
  }
}

}  // namespace

SparseLayerExchange::SparseLayerExchange(Coordinator& coordinator, Exchange& exchange,
                                         const MatrixView& pattern, const Layer& first,
                                         double keys_per_row)
    : coordinator_(coordinator),
      comm_(coordinator.comm()),
      exchange_(exchange),
      pattern_(pattern),
      first_(first),
      keys_per_row_(keys_per_row),
      to_servers_(comm_.size()),
      to_workers_(comm_.size()) {}

// A lone server speaks to each worker here, whereas MPI's trees pass on a whole vector twice at
// most.
bool SparseLayerExchange::Pays(std::int64_t batch_size) const {
  const double workers = comm_.size();
  const auto whole = static_cast<double>(exchange_.map().whole().size());
  const double entries = static_cast<double>(batch_size) / workers * keys_per_row_;
  const double most_of_a_worker =
      whole - (static_cast<double>(first_.inputs) - entries) * static_cast<double>(first_.outputs);
  return most_of_a_worker < whole &&
         (!exchange_.map().direct() || (workers - 1) * most_of_a_worker < 2 * whole);
}

void SparseLayerExchange::Pass(Rows rows, In point, Out sum, bool pushes,
                               FunctionRef<void(In, Out)> add) {
  Announce(rows);
  const bool in_place = exchange_.in_place();
  const std::size_t size = exchange_.map().whole().size();
  const Out held_point = exchange_.HeldPoint(in_place ? 0 : size);
  const Out held_sum = exchange_.HeldSum(in_place || !pushes ? 0 : size);

  ForEachRange(to_workers_, point, [](auto owned, auto values) { values = owned; });
  Swap(to_workers_, to_servers_);
  ForEachRange(to_servers_, held_point, [](auto held, auto values) { held = values; });
  if (pushes)
    ForEachRange(to_servers_, held_sum, [](auto held, auto /*values*/) { held.setZero(); });

  in_place ? add(point, sum) : add(held_point, held_sum);
  if (!pushes) return;

  ForEachRange(to_servers_, held_sum, [](auto held, auto values) {
    values = held;
    held.setZero();
  });
  Swap(to_servers_, to_workers_);
  ForEachRange(to_workers_, sum, [](auto owned, auto values) { owned += values; });
  for (int worker = 0; worker < comm_.size(); ++worker) {
    if (worker != comm_.rank())
      coordinator_.statistics().bytes_served += to_workers_[worker].values.size() * sizeof(double);
  }
}

// Each server hears of the keys of which it owns a weight. A worker that has no rows of the batch,
// or that works on the slices themselves, needs nothing.
void SparseLayerExchange::Announce(Rows rows) {
  constexpr std::int64_t kNothing = -1;
  const bool needs = !rows.empty() && !exchange_.in_place();
  touched_.Clear(first_.inputs);
  if (needs) touched_.AddKeysOf(pattern_, rows);

  const int servers = exchange_.map().servers();
  std::vector<std::int64_t> counts(comm_.size(), kNothing);
  for (int server = 0; server < servers; ++server) {
    Link& link = to_servers_[server];
    const Range owned = WeightsOf(server);
    link.keys.clear();
    std::ranges::copy_if(touched_.keys(), std::back_inserter(link.keys), [&](std::int64_t key) {
      return key * first_.outputs < owned.end && (key + 1) * first_.outputs > owned.begin;
    });
    if (needs) counts[server] = std::ssize(link.keys);
  }
  std::vector<std::int64_t> asked(comm_.size(), kNothing);
  AllToAll(
      comm_, [&](int to) { return std::span(&counts[to], to < servers ? 1 : 0); },
      [&](int from) { return std::span(&asked[from], comm_.rank() < servers ? 1 : 0); });
  for (int worker = 0; worker < comm_.size(); ++worker)
    to_workers_[worker].keys.resize(std::max<std::int64_t>(asked[worker], 0));
  AllToAll(
      comm_, [&](int to) { return std::span(to_servers_[to].keys); },
      [&](int from) { return std::span(to_workers_[from].keys); });
  coordinator_.statistics().rounds += 2;

  for (int peer = 0; peer < comm_.size(); ++peer) {
    to_servers_[peer].Clear();
    to_workers_[peer].Clear();
    if (counts[peer] != kNothing) SetRanges(to_servers_[peer], peer, /*in_slice=*/false);
    if (asked[peer] != kNothing) SetRanges(to_workers_[peer], comm_.rank(), /*in_slice=*/true);
  }
}

// The first server has the biases too, which in its slice follow its weights.
void SparseLayerExchange::SetRanges(Link& link, int server, bool in_slice) const {
  const Shape& whole = exchange_.map().whole();
  const Range owned = WeightsOf(server);
  const std::int64_t origin = in_slice ? owned.begin : 0;
  const auto add_owned = [&](std::int64_t begin, std::int64_t end) {
    const Range shared{std::max(begin, owned.begin) - origin, std::min(end, owned.end) - origin};
    if (shared.size() > 0) link.ranges.push_back(shared);
  };
  for (const std::int64_t key : link.keys)
    add_owned(key * first_.outputs, (key + 1) * first_.outputs);
  add_owned(first_.weights(), whole.penalised_size());
  if (server == 0) {
    const std::int64_t first_bias = in_slice ? owned.size() : whole.penalised_size();
    link.ranges.push_back({first_bias, first_bias + whole.free_keys()});
  }
  std::int64_t size = 0;
  for (const Range range : link.ranges) size += range.size();
  link.values.resize(size);
}

Range SparseLayerExchange::WeightsOf(int server) const {
  return Part(exchange_.map().whole().penalised_keys, server, exchange_.map().servers());
}

void SparseLayerExchange::Swap(std::vector<Link>& from, std::vector<Link>& to) {
  AllToAll(
      comm_, [&](int peer) { return Out(from[peer].values); },
      [&](int peer) { return Out(to[peer].values); });
  ++coordinator_.statistics().rounds;
}

}  // namespace unisum
