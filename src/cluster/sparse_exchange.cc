#include "cluster/sparse_exchange.h"

#include <utility>

namespace unisum {

void SparseExchange::Announce(Rows rows) {
  const Shape& shape = problem_.outline().shape;
  seen_.resize(shape.keys);
  keys_.resize(shape.keys + 1);
  const MatrixView pattern = problem_.Pattern();
  const auto keys_of = [&](Row row) {
    return Keys(pattern.indices + pattern.offsets[row], pattern.indices + pattern.offsets[row + 1]);
  };
  count_ = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (i + 4 < rows.size()) __builtin_prefetch(pattern.offsets + rows[i + 4]);
    if (i + 2 < rows.size()) {
      const Keys soon = keys_of(rows[i + 2]);
      for (std::size_t at = 0; at < soon.size(); at += 16) __builtin_prefetch(&soon[at]);
    }
    Collect(keys_of(rows[i]));
  }
  own_count_ = count_;

  if (team_.is_coordinator()) {
    worker_ends_.resize(team_.size());
    for (int rank = 1; rank < team_.size(); ++rank) {
      std::size_t count = 0;
      team_.Receive(BytesOf(count), rank);
      worker_ends_[rank] = worker_ends_[rank - 1] + count;
      if (worker_keys_.size() < worker_ends_[rank]) worker_keys_.resize(2 * worker_ends_[rank]);
      const auto keys = std::span(worker_keys_).subspan(worker_ends_[rank - 1], count);
      team_.Receive(std::as_writable_bytes(keys), rank);
      Collect(keys);
    }
  } else {
    team_.Send(BytesOf(own_count_), 0);
    team_.Send(std::as_bytes(own_keys()), 0);
  }
  for (const Column key : all_keys()) seen_[key] = 0;
}

// Appends the keys not yet seen. A branch here would be mispredicted half the time.
void SparseExchange::Collect(Keys keys) {
  std::uint8_t* const seen = seen_.data();
  Column* next = keys_.data() + count_;
  for (const Column key : keys) {
    *next = key;
    next += 1 - std::exchange(seen[key], 1);
  }
  count_ = next - keys_.data();
}

Bytes SparseExchange::Message(Keys keys) {
  const Shape& shape = problem_.outline().shape;
  const std::size_t size = (keys.size() + shape.keys - shape.penalised_keys) * shape.width;
  if (message_.size() < size) message_.resize(2 * size);
  return std::as_writable_bytes(std::span(message_).first(size));
}

template <class Visit>
void SparseExchange::ForEachCoordinate(Keys keys, const Visit& visit) {
  double* place = message_.data();
  ForEachCoordinateOf(problem_.outline().shape, keys, [&](std::int64_t j) { visit(j, *place++); });
}

void SparseExchange::Pull(In source, Out destination) {
  if (!team_.is_coordinator()) {
    team_.Receive(Message(own_keys()), 0);
    ForEachCoordinate(own_keys(), [&](std::int64_t j, double value) { destination[j] = value; });
    return;
  }
  for (int rank = 1; rank < team_.size(); ++rank) {
    const Bytes message = Message(KeysOf(rank));
    ForEachCoordinate(KeysOf(rank), [&](std::int64_t j, double& value) { value = source[j]; });
    team_.Send(message, rank);
  }
}

void SparseExchange::Push(Out sum) {
  if (!team_.is_coordinator()) {
    const Bytes message = Message(own_keys());
    ForEachCoordinate(own_keys(),
                      [&](std::int64_t j, double& value) { value = std::exchange(sum[j], 0.0); });
    team_.Send(message, 0);
    return;
  }
  for (int rank = 1; rank < team_.size(); ++rank) {
    team_.Receive(Message(KeysOf(rank)), rank);
    ForEachCoordinate(KeysOf(rank), [&](std::int64_t j, double value) { sum[j] += value; });
  }
}

Keys SparseExchange::KeysOf(int rank) const {
  return {worker_keys_.data() + worker_ends_[rank - 1], worker_keys_.data() + worker_ends_[rank]};
}

}  // namespace unisum
