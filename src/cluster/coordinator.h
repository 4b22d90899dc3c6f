#pragma once

#include <array>
#include <cstring>
#include <exception>
#include <functional>
#include <type_traits>
#include <vector>

#include "support/aligned.h"
#include "support/function_ref.h"
#include "support/servers.h"
#include "support/vector.h"

namespace unisum {

using Totals = std::array<double, 4>;

// What a rank has done in a run.
struct RankStatistics {
  double seconds = 0;  // On its rows.
  std::int64_t tasks = 0;
  std::int64_t bytes_served = 0;  // Received from workers, as a server.
  std::int64_t rounds = 0;        // Of messages about keys.
};

// The servers lead, all running the same code, and the other ranks answer their queries. A query
// sends a short request and a vector from rank 0 to every rank, the servers included, and brings
// back the sum of their vectors and totals. Objects that hold queries are built on every rank, in
// the same order.
class Coordinator {
 public:
  // Every answer carries the rank's `wants_to_stop()`.
  explicit Coordinator(Comm& comm, std::function<bool()> wants_to_stop = {}, int servers = 1)
      : comm_(comm), servers_(comm, servers), wants_to_stop_(std::move(wants_to_stop)) {}

  Comm& comm() const { return comm_; }
  Servers& servers() { return servers_; }
  RankStatistics& statistics() { return statistics_; }

  bool stop_requested() const { return stop_requested_; }
  bool WantsToStop() const { return wants_to_stop_ && wants_to_stop_(); }
  // For steps that make no query.
  void NoteStop(bool others_want_to = false) { stop_requested_ |= others_want_to || WantsToStop(); }

  // Runs `lead` on the servers while the others answer. What it throws on rank 0 is thrown on every
  // rank.
  void Run(FunctionRef<void()> lead);

  // For the lead: work for rank 0 alone, which may throw and make queries. It may also call Rejoin,
  // for which the other servers run `joint`.
  void OnFirstServer(
      FunctionRef<void()> work, FunctionRef<void()> joint = [] {});
  void Rejoin(FunctionRef<void()> joint);

  // For use while answering: work on the rows, which may throw. The query still ends on every rank,
  // and the error then reaches the lead. Any other exception in an answer aborts the job.
  void Guard(FunctionRef<void()> work);
  bool failed() const { return failure_ != nullptr; }

  // Ends a query that was left open, as the next query would.
  void Close();

 private:
  template <class Request>
  friend class Query;

  using Packed = std::array<std::byte, 48>;
  using Answer = std::function<Totals(const Packed&, In, Out)>;
  enum Signal : std::int64_t { kDismiss = -1, kReportFailure = -2, kRejoin = -3, kCarryOn = -4 };

  struct Header {
    std::int64_t query = kDismiss;
    std::uint64_t in_size = 0;
    std::uint64_t out_size = 0;
    Packed request{};
  };
  struct Dismissed {};

  static Out Sized(Buffer& buffer, std::size_t size) {
    if (buffer.size() < size) buffer.resize(size);
    return Out(buffer).first(size);
  }

  // Then every rank makes the same query by itself, and none need be told of it.
  bool all_lead() const { return in_step_ && servers_.count() == comm_.size(); }

  Totals Ask(int query, const Packed& request, In in, Out out);
  void Open(int query, const Packed& request, std::function<void()> wind_up);
  Totals TakePart(const Header& header, In in, Out out);
  Totals Timed(FunctionRef<Totals()> work);
  void Announce(Signal signal);
  Signal Serve();
  void ServeToTheEnd();
  void Catch(FunctionRef<void()> work);
  void ThrowFailure();

  Comm& comm_;
  Servers servers_;
  std::function<bool()> wants_to_stop_;
  bool stop_requested_ = false;
  bool in_step_ = false;  // Whether this rank is leading, and the other servers with it.
  std::vector<Answer> answers_;
  std::exception_ptr failure_;
  Header open_;
  std::function<void()> wind_up_;
  RankStatistics statistics_;
  Buffer in_;
  Buffer out_;
};

struct NoRequest {};

// A member function as an answer. It takes (request, in, out), or only what it uses of those: (in,
// out), (request) or nothing. It need return no totals.
template <class Owner, class Result, class... Parameters>
auto AnswerBy(Owner* owner, Result (Owner::*answer)(Parameters...)) {
  return [=](const auto& request, In in, Out out) -> Totals {
    const auto call = [&] {
      if constexpr (sizeof...(Parameters) == 3) return (owner->*answer)(request, in, out);
      if constexpr (sizeof...(Parameters) == 2) return (owner->*answer)(in, out);
      if constexpr (sizeof...(Parameters) == 1) return (owner->*answer)(request);
      if constexpr (sizeof...(Parameters) == 0) return (owner->*answer)();
    };
    if constexpr (std::is_void_v<Result>)
      return call(), Totals{};
    else
      return call();
  };
}

// One kind of question, with the code that answers it on each rank. The answer finds `out` zeroed.
template <class Request = NoRequest>
class Query {
  static_assert(std::is_trivially_copyable_v<Request>);
  static_assert(sizeof(Request) <= sizeof(Coordinator::Packed));

 public:
  Query(Coordinator& coordinator, auto answer)
      : coordinator_(coordinator), id_(static_cast<int>(coordinator.answers_.size())) {
    coordinator.answers_.emplace_back([answer](const Coordinator::Packed& packed, In in, Out out) {
      Request request;
      std::memcpy(static_cast<void*>(&request), packed.data(), sizeof request);
      return answer(request, in, out);
    });
  }

  Query(Coordinator& coordinator, auto* owner, auto answer)
      : Query(coordinator, AnswerBy(owner, answer)) {}

  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;

  Totals operator()(const Request& request = {}, In in = {}, Out out = {}) const {
    return coordinator_.Ask(id_, Pack(request), in, out);
  }

  // Sets the other ranks answering, and returns. Before the next query `wind_up` runs, which must
  // bring their answers to an end, and then this rank answers.
  void Open(const Request& request, const std::function<void()>& wind_up) const {
    coordinator_.Open(id_, Pack(request), wind_up);
  }

 private:
  static Coordinator::Packed Pack(const Request& request) {
    Coordinator::Packed packed{};
    if constexpr (!std::is_empty_v<Request>) std::memcpy(packed.data(), &request, sizeof request);
    return packed;
  }

  Coordinator& coordinator_;
  int id_;
};

}  // namespace unisum
