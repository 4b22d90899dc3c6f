#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace unisum {

using Bytes = std::span<std::byte>;
using ConstBytes = std::span<const std::byte>;

template <class T>
Bytes BytesOf(T& value) {
  return std::as_writable_bytes(std::span(&value, 1));
}

// What a rank has exchanged so far: the payload, and the time in the calls.
struct Traffic {
  std::int64_t sent = 0;
  std::int64_t received = 0;
  double waiting_seconds = 0;
};

enum class Reduction : std::uint8_t { kSum, kMax };

// The ranks of a job and the messages between them. Rank 0 is the coordinator. Sums are added
// in an order that depends on the rank count alone, and messages may be of any length.
class Comm {
 public:
  virtual ~Comm() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual int hosts() const = 0;
  // The cores that this rank can use without crowding another; the same on every rank.
  virtual int cores() const = 0;
  int Threads(int asked) const { return asked > 0 ? asked : cores(); }
  virtual Traffic traffic() const = 0;
  std::int64_t bytes_exchanged() const { return traffic().sent + traffic().received; }

  void Broadcast(Bytes data, int root) { BroadcastAmong(size(), data, root); }
  // Leaves the sum over ranks on the coordinator.
  virtual void Sum(std::span<double> values) = 0;
  // Leaves the sum over ranks on every rank.
  void AllSum(std::span<double> values) { ReduceAmong(size(), values, Reduction::kSum); }
  // The same among the first `ranks` alone. All of them get the same bits.
  virtual void BroadcastAmong(int ranks, Bytes data, int root) = 0;
  virtual void ReduceAmong(int ranks, std::span<double> values, Reduction reduction) = 0;
  // `all` holds each rank's `mine` in rank order; they are short, and of equal length.
  virtual void AllGather(ConstBytes mine, Bytes all) = 0;

  // Between two different ranks, which both know the length.
  virtual void Send(ConstBytes data, int to) = 0;
  virtual void Receive(Bytes data, int from) = 0;
  // Both at once, so that a ring of ranks cannot deadlock.
  virtual void SendReceive(ConstBytes out, int to, Bytes in, int from) = 0;

  // The same without waiting. The data stay in use until the ticket is finished; an empty message
  // needs none.
  using Ticket = int;
  static constexpr Ticket kNoTicket = -1;
  virtual Ticket StartSend(ConstBytes data, int to) = 0;
  virtual Ticket StartReceive(Bytes data, int from) = 0;
  // The place of a ticket that it has finished, unless there is none, or none yet and no `wait`.
  virtual std::optional<std::size_t> FinishAny(std::span<const Ticket> tickets, bool wait) = 0;
  void Await(Ticket ticket) { FinishAny({&ticket, 1}, /*wait=*/true); }

  // Ends the job if any one of the calls above takes so long.
  virtual void SetTimeout(double /*seconds*/) {}

  // The last resort for a fault that the other ranks cannot be told of: ends the whole job.
  [[noreturn]] virtual void Abort(const std::string& message) = 0;

  bool is_coordinator() const { return rank() == 0; }
};

// All that follow are collective.

// One plain value from every rank, in rank order.
template <class Plain>
std::vector<Plain> FromAllRanks(Comm& comm, Plain mine) {
  std::vector<Plain> all(comm.size());
  comm.AllGather(BytesOf(mine), std::as_writable_bytes(std::span(all)));
  return all;
}

template <class Number>
Number SumOverRanks(Comm& comm, Number mine) {
  auto sum = static_cast<double>(mine);
  comm.AllSum({&sum, 1});
  return static_cast<Number>(sum);
}

template <class Number>
Number MaxOverRanks(Comm& comm, Number mine) {
  return std::ranges::max(FromAllRanks(comm, mine));
}

inline bool OnAnyRank(Comm& comm, bool mine) { return MaxOverRanks(comm, mine ? 1 : 0) > 0; }

// Gives every rank the coordinator's plain values.
void BroadcastValues(Comm& comm, auto&... values) { (comm.Broadcast(BytesOf(values), 0), ...); }

}  // namespace unisum
