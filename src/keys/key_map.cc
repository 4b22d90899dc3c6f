#include "keys/key_map.h"

#include <numeric>
#include <utility>

namespace unisum {
namespace {

Pages<Column> Consecutive(Range range) {
  Pages<Column> numbers(range.size());
  std::iota(numbers.begin(), numbers.end(), static_cast<Column>(range.begin));
  return numbers;
}

// The first server has the free keys too, and a rank that is no server has nothing.
Shape SliceShape(const Shape& whole, int rank, std::int64_t keys) {
  return rank == 0 ? whole.With(keys) : Shape{keys, whole.key_size, keys};
}

}  // namespace

KeyMap::KeyMap(const Comm& comm, const Shape& whole, int servers)
    : servers_(servers), whole_(whole), held_(whole), keys_in_use_(whole.penalised_keys) {
  const bool serves = comm.rank() < servers;
  const Range own = serves ? Part(whole.penalised_keys, comm.rank(), servers) : Range{};
  first_owned_ = own.begin;
  owned_ = SliceShape(whole, comm.rank(), own.size());
  if (servers == 1) return;
  for (int server = 0; server < servers; ++server)
    numbers_by_owner_.push_back(Consecutive(Part(whole.penalised_keys, server, servers)));
  if (serves) places_by_holder_.assign(comm.size(), Consecutive({0, own.size()}));
}

KeyMap::KeyMap(Comm& comm, const MatrixView& matrix, int width, int threads, int servers)
    : servers_(servers), renumbered_(true), whole_{matrix.columns + 1, width, matrix.columns} {
  const KeySlots slots(matrix, threads);
  UsedKeys used = FindUsedKeys(comm, matrix, slots, threads, servers);
  held_ = whole_.With(std::ssize(used.keys));
  numbers_ = NumberKeys(matrix, slots, used);
  used.energies.clear();
  const Pages<Column> numbers = std::exchange(numbers_.by_key, {});

  if (comm.size() > 1) {
    Link(comm, used, numbers);
  } else {
    owned_ = held_;
    owned_keys_ = used.keys;
    owned_places_ = numbers;
  }
  CountByHeat(comm, used);
  Count(comm);
}

void KeyMap::CountByHeat(Comm& comm, const UsedKeys& used) {
  ForEachHeat(shared(), [&](int heat, Range keys) {
    shared_by_heat_[heat] = static_cast<double>(keys.size());
  });
  comm.AllSum(shared_by_heat_);
  for (double& count : shared_by_heat_) count /= comm.size();

  std::array<Column, kHeats> counts{};
  for (const KeyUsage key : used.usage) ++counts[key.heat];
  std::ranges::copy(counts, held_by_heat_.begin());
  comm.ReduceAmong(comm.size(), held_by_heat_, Reduction::kMax);
}

// A server's slice starts with the keys that it holds too, in the order of their numbers.
void KeyMap::Link(Comm& comm, const UsedKeys& used, const Pages<Column>& numbers) {
  const int rank = comm.rank();
  const std::int64_t count = std::ssize(numbers);
  // A server's private keys are its own, and follow its shared ones. Another rank's go to their
  // homes.
  const bool serves = rank < servers_;
  const std::int64_t linked = serves ? std::ssize(shared()) : count;
  const Pages<Column> position_of(linked + 1);  // In its link; at first, the owner.
  if (serves) {
    std::ranges::transform(shared(), position_of.begin(), &KeyUsage::owner);
  } else {
    for (std::int64_t i = 0; i < count; ++i) position_of[numbers[i]] = used.usage[i].owner;
  }
  std::vector<std::int64_t> sizes(comm.size());
  for (const Column owner : position_of.first(linked)) ++sizes[owner];
  sizes[rank] += count - linked;
  numbers_by_owner_.resize(servers_);
  for (int server = 0; server < servers_; ++server)
    numbers_by_owner_[server] = Pages<Column>(sizes[server]);
  std::vector<Column> filled(comm.size());
  for (std::int64_t number = 0; number < linked; ++number) {
    const Column owner = position_of[number];
    numbers_by_owner_[owner][position_of[number] = filled[owner]++] = static_cast<Column>(number);
  }
  position_of[linked] = filled[rank];
  if (serves)
    std::iota(numbers_by_owner_[rank].begin() + filled[rank], numbers_by_owner_[rank].end(),
              linked);

  // Each key is written both as a request and as one of this rank's own, which saves a branch. The
  // arrays end with a place for what is not kept.
  const std::int64_t kept = std::exchange(sizes[rank], 0);
  const Partition sent(sizes);
  const Pages<Column> requests(sent.total() + 1);
  owned_keys_ = Pages<Column>(kept + 1);
  owned_places_ = Pages<Column>(kept + 1);
  for (std::int64_t i = 0, next = 0; i < count; ++i) {
    const int owner = used.usage[i].owner;
    const std::int64_t capped = std::min<std::int64_t>(numbers[i], linked);
    const std::int64_t position = position_of[capped] + (numbers[i] - capped);
    const std::int64_t is_own = owner == rank ? 1 : 0;
    requests[is_own * sent.total() + (1 - is_own) * (sent[owner].begin + position)] = used.keys[i];
    owned_keys_[next] = used.keys[i];
    owned_places_[next] = static_cast<Column>(position);
    next += is_own;
  }
  owned_keys_.Shorten(kept);
  owned_places_.Shorten(kept);
  owned_ = SliceShape(whole_, rank, kept);
  AppendOwned(used.foreign);

  const std::vector<std::int64_t> asked = Transposed(comm, sizes);
  places_by_holder_.resize(comm.size());
  for (int holder = 0; holder < comm.size(); ++holder)
    places_by_holder_[holder] = Pages<Column>(asked[holder]);
  AllToAll(
      comm, [&](int to) { return requests.subspan(sent[to].begin, sizes[to]); },
      [&](int from) { return std::span<Column>(places_by_holder_[from]); });
  const KeyIndex index(owned_keys_);
  for (const Pages<Column>& link : places_by_holder_) {
    for (Column& key : link) key = owned_places_[index.Find(key)];
  }
  places_by_holder_[rank] = Consecutive({0, kept});
  if (!serves) places_by_holder_.clear();
}

// They take the next places.
void KeyMap::AppendOwned(Keys keys) {
  if (keys.empty()) return;
  const std::int64_t before = owned_.penalised_keys;
  owned_ = owned_.With(before + std::ssize(keys));
  const Pages<Column> all_keys(owned_.penalised_keys);
  const Pages<Column> all_places(owned_.penalised_keys);
  for (std::int64_t old = 0, added = 0; old + added < owned_.penalised_keys;) {
    const bool is_old =
        added == std::ssize(keys) || (old < before && owned_keys_[old] < keys[added]);
    all_keys[old + added] = is_old ? owned_keys_[old] : keys[added];
    all_places[old + added] = is_old ? owned_places_[old] : static_cast<Column>(before + added);
    ++(is_old ? old : added);
  }
  owned_keys_ = all_keys;
  owned_places_ = all_places;
}

void KeyMap::Adopt(Comm& comm, Keys keys) {
  if (!renumbered_) return;
  const KeyTable owned{.keys = OwnedKeys(), .values = std::vector(owned_keys_.size(), 1.0)};
  const std::vector<double> has_owner = LookUp(comm, owned, keys, whole_.penalised_keys);
  std::vector<Column> orphans;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (has_owner[i] == 0) orphans.push_back(keys[i]);
  }
  if (direct() && !orphans.empty())
    numbers_by_owner_ = places_by_holder_ = {Consecutive({0, held_.penalised_keys})};
  AppendOwned(orphans);
  Count(comm);
}

void KeyMap::AdoptEveryKey(Comm& comm) {
  if (keys_in_use_ == whole_.penalised_keys) return;
  const bool serves = comm.rank() < servers_;
  Adopt(comm, KeysIn(serves ? Part(whole_.penalised_keys, comm.rank(), servers_) : Range{}));
}

void KeyMap::Count(Comm& comm) { keys_in_use_ = SumOverRanks(comm, owned_.penalised_keys); }

MatrixView KeyMap::Renumber(MatrixView matrix) const {
  if (!renumbered_) return matrix;
  matrix.columns = held_.penalised_keys;
  matrix.indices = numbers_.indices.data();
  return matrix;
}

std::vector<Column> KeyMap::OwnedKeys() const {
  if (renumbered_) return {owned_keys_.begin(), owned_keys_.end()};
  return KeysIn({first_owned_, first_owned_ + owned_.penalised_keys});
}

KeyTable KeyMap::Tabulate(std::span<const double> slice, int width) const {
  KeyTable table{.width = width, .keys = OwnedKeys()};
  table.values.resize(table.size() * width);
  double* next = table.values.data();
  ForEachOwned([&](std::int64_t /*key*/, std::int64_t place) {
    for (int k = 0; k < width; ++k) *next++ = slice[place * width + k];
  });
  return table;
}

void KeyMap::Place(std::span<const double> by_key, int width, std::span<double> slice) const {
  const double* next = by_key.data();
  ForEachOwned([&](std::int64_t /*key*/, std::int64_t place) {
    for (int k = 0; k < width; ++k) slice[place * width + k] = *next++;
  });
}

}  // namespace unisum
