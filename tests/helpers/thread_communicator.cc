#include "helpers/thread_communicator.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <exception>
#include <map>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

#include "unisum/errors.h"

namespace unisum {
namespace {

// As in MPI, a collective call never takes a message that was sent directly.
enum class Channel { kCollective, kDirect };

struct Route {
  Channel channel;
  int from;
  int to;

  auto operator<=>(const Route&) const = default;
};

// The messages in flight. It knows what every rank waits for, so it can tell a deadlock.
class PostOffice {
 public:
  explicit PostOffice(int ranks) : running_(ranks) {}

  void Post(Route route, ConstBytes data) {
    const std::lock_guard lock(mutex_);
    boxes_[route].emplace_back(data.begin(), data.end());
    Announce();
  }

  void AwaitDelivery(Route route) {
    std::unique_lock lock(mutex_);
    while (!boxes_[route].empty()) Sleep(lock, route);
  }

  void Collect(Route route, Bytes data) {
    std::unique_lock lock(mutex_);
    auto& box = boxes_[route];
    while (box.empty()) Sleep(lock, route);
    if (box.front().size() != data.size()) {
      throw std::logic_error(fmt::format("rank {} expected {} bytes from rank {} and got {}",
                                         route.to, data.size(), route.from, box.front().size()));
    }
    std::ranges::copy(box.front(), data.begin());
    box.pop_front();
    Announce();
  }

  std::optional<std::size_t> FindMail(const std::map<std::size_t, Route>& routes, bool wait) {
    std::unique_lock lock(mutex_);
    for (;; Sleep(lock, routes.begin()->second)) {
      for (const auto& [place, route] : routes) {
        if (!boxes_[route].empty()) return place;
      }
      if (!wait || routes.empty()) return std::nullopt;
    }
  }

  void Leave(const std::exception_ptr& failure) {
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = failure;
    --running_;
    Announce();
  }

  // For when every rank has left.
  void ThrowIfFailed() const {
    if (failure_) std::rethrow_exception(failure_);
    for (const auto& [route, box] : boxes_) {
      if (box.empty()) continue;
      throw std::logic_error(
          fmt::format("rank {} never took a message from rank {}", route.to, route.from));
    }
  }

 private:
  void Announce() {
    ++changes_;
    asleep_ = 0;
    changed_.notify_all();
  }

  // Waits for any change. If all other ranks do so too, none will come.
  void Sleep(std::unique_lock<std::mutex>& lock, Route route) {
    if (asleep_ + 1 == running_) {
      throw std::logic_error(
          fmt::format("deadlock on a message from rank {} to rank {}", route.from, route.to));
    }
    ++asleep_;
    changed_.wait(lock, [this, seen = changes_] { return changes_ != seen; });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<Route, std::deque<std::vector<std::byte>>> boxes_;
  std::exception_ptr failure_;
  std::int64_t changes_ = 0;
  int running_;
  int asleep_ = 0;  // The ranks that have seen the last change and still cannot go on.
};

class ThreadComm final : public Comm {
 public:
  ThreadComm(PostOffice& office, int rank, int size) : office_(office), rank_(rank), size_(size) {}

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int hosts() const override { return 1; }
  int cores() const override { return 1; }
  Traffic traffic() const override { return traffic_; }

  void BroadcastAmong(int ranks, Bytes data, int root) override {
    if (rank_ != root) return Collect(Channel::kCollective, data, root);
    for (int to = 0; to < ranks; ++to) {
      if (to != root) Post(Channel::kCollective, data, to);
    }
  }

  void Sum(std::span<double> values) override { Reduce(size_, values, Reduction::kSum); }

  void ReduceAmong(int ranks, std::span<double> values, Reduction reduction) override {
    Reduce(ranks, values, reduction);
    BroadcastAmong(ranks, std::as_writable_bytes(values), 0);
  }

  void AllGather(ConstBytes mine, Bytes all) override {
    const auto slot = [&](int owner) { return all.subspan(owner * mine.size(), mine.size()); };
    std::ranges::copy(mine, slot(rank_).begin());
    for (int root = 0; root < size_; ++root) Broadcast(slot(root), root);
  }

  void Send(ConstBytes data, int to) override {
    Post(Channel::kDirect, data, to);
    office_.AwaitDelivery({Channel::kDirect, rank_, to});
  }

  void Receive(Bytes data, int from) override { Collect(Channel::kDirect, data, from); }

  void SendReceive(ConstBytes out, int to, Bytes in, int from) override {
    Post(Channel::kDirect, out, to);
    Receive(in, from);
    office_.AwaitDelivery({Channel::kDirect, rank_, to});
  }

  Ticket StartSend(ConstBytes data, int to) override {
    Post(Channel::kDirect, data, to);
    return kNoTicket;
  }

  Ticket StartReceive(Bytes data, int from) override {
    if (data.empty()) return kNoTicket;
    expected_[next_ticket_] = {data, from};
    return next_ticket_++;
  }

  std::optional<std::size_t> FinishAny(std::span<const Ticket> tickets, bool wait) override {
    std::map<std::size_t, Route> routes;
    for (std::size_t place = 0; place < tickets.size(); ++place) {
      if (tickets[place] != kNoTicket)
        routes[place] = {Channel::kDirect, expected_.at(tickets[place]).second, rank_};
    }
    const std::optional<std::size_t> place = office_.FindMail(routes, wait);
    if (!place) return std::nullopt;
    const auto [data, from] = expected_.extract(tickets[*place]).mapped();
    Receive(data, from);
    return place;
  }

  [[noreturn]] void Abort(const std::string& message) override { throw RunError(message); }

 private:
  void Reduce(int ranks, std::span<double> values, Reduction reduction) {
    if (rank_ != 0) return Post(Channel::kCollective, std::as_bytes(values), 0);
    for (int from = 1; from < ranks; ++from) {
      terms_.resize(values.size());
      Collect(Channel::kCollective, std::as_writable_bytes(std::span(terms_)), from);
      for (std::size_t at = 0; at < values.size(); ++at) {
        values[at] = reduction == Reduction::kSum ? values[at] + terms_[at]
                                                  : std::max(values[at], terms_[at]);
      }
    }
  }

  // As in the MPI communicator, an empty message is never sent.
  void Post(Channel channel, ConstBytes data, int to) {
    traffic_.sent += std::ssize(data);
    if (!data.empty()) office_.Post({channel, rank_, to}, data);
  }

  void Collect(Channel channel, Bytes data, int from) {
    traffic_.received += std::ssize(data);
    if (!data.empty()) office_.Collect({channel, from, rank_}, data);
  }

  PostOffice& office_;
  int rank_;
  int size_;
  Traffic traffic_;
  std::map<Ticket, std::pair<Bytes, int>> expected_;  // With the sender.
  Ticket next_ticket_ = 0;
  std::vector<double> terms_;
};

}  // namespace

void OnRanks(int ranks, FunctionRef<void(Comm&)> work) {
  PostOffice office(ranks);
  std::vector<std::thread> threads;
  threads.reserve(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    threads.emplace_back([&, rank] {
      std::exception_ptr failure;
      try {
        ThreadComm team(office, rank, ranks);
        work(team);
      } catch (...) {
        failure = std::current_exception();
      }
      office.Leave(failure);
    });
  }
  for (std::thread& thread : threads) thread.join();
  office.ThrowIfFailed();
}

}  // namespace unisum
