#pragma once

#include <array>
#include <cstring>
#include <exception>
#include <functional>
#include <span>
#include <type_traits>
#include <vector>

#include "support/aligned.h"
#include "support/function_ref.h"
#include "support/team.h"

namespace unisum {

using Totals = std::array<double, 4>;
using In = std::span<const double>;
using Out = std::span<double>;

// Rank 0 leads and the other ranks answer its queries. A query sends a short request and a vector
// to every rank, the coordinator included, and brings back the sum of their vectors and totals.
// Objects that hold queries are built on every rank, in the same order.
class Coordinator {
 public:
  // Every answer carries the rank's `wants_to_stop()`.
  explicit Coordinator(Team& team, std::function<bool()> wants_to_stop = {})
      : team_(team), wants_to_stop_(std::move(wants_to_stop)) {}

  bool stop_requested() const { return stop_requested_; }

  // Stands in for a query where there are no workers.
  void AskOnlyItself() { stop_requested_ |= wants_to_stop_ && wants_to_stop_(); }

  Team& team() const { return team_; }

  // Runs `lead` on rank 0 while the others answer. What it throws is thrown on every rank.
  void Run(FunctionRef<void()> lead);

  // For use while answering: runs code that may throw. The query still ends on every rank, and
  // the error then reaches the lead. An exception outside such a guard aborts the job.
  void Guard(FunctionRef<void()> work);

 private:
  template <class Request>
  friend class Query;

  using Packed = std::array<std::byte, 40>;
  using Answer = std::function<Totals(const Packed&, In, Out)>;
  static constexpr int kDismiss = -1;
  static constexpr int kReportFailure = -2;

  struct Header {
    std::int64_t query = kDismiss;
    std::uint64_t in_size = 0;
    std::uint64_t out_size = 0;
    Packed request{};
  };

  Totals Ask(int query, const Packed& request, In in, Out out);
  Totals TakePart(const Header& header, In in, Out out);
  void Serve();
  void ThrowFailure();

  Team& team_;
  std::function<bool()> wants_to_stop_;
  bool stop_requested_ = false;
  std::vector<Answer> answers_;
  std::exception_ptr failure_;
};

struct NoRequest {};

// One kind of question, with the code that answers it on each rank. The answer finds `out` zeroed.
template <class Request = NoRequest>
class Query {
  static_assert(std::is_trivially_copyable_v<Request>);
  static_assert(sizeof(Request) <= sizeof(Coordinator::Packed));

 public:
  template <class Answer>
  Query(Coordinator& coordinator, Answer answer)
      : coordinator_(coordinator), id_(static_cast<int>(coordinator.answers_.size())) {
    coordinator.answers_.emplace_back([answer](const Coordinator::Packed& packed, In in, Out out) {
      Request request;
      std::memcpy(static_cast<void*>(&request), packed.data(), sizeof request);
      return answer(request, in, out);
    });
  }

  // Answered by a member function.
  template <class Owner>
  Query(Coordinator& coordinator, Owner* owner, Totals (Owner::*answer)(const Request&, In, Out))
      : Query(coordinator, std::bind_front(answer, owner)) {}

  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;

  Totals operator()(const Request& request = {}, In in = {}, Out out = {}) const {
    Coordinator::Packed packed{};
    if constexpr (!std::is_empty_v<Request>) std::memcpy(packed.data(), &request, sizeof request);
    return coordinator_.Ask(id_, packed, in, out);
  }

 private:
  Coordinator& coordinator_;
  int id_;
};

}  // namespace unisum
