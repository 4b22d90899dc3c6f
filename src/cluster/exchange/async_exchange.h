#pragma once

#include <functional>
#include <vector>

#include "cluster/coordinator.h"
#include "cluster/exchange/async_schedule.h"
#include "cluster/exchange/exchange.h"
#include "cluster/minibatches.h"
#include "support/stopwatch.h"

namespace unisum {

// The `async` exchange. Each worker draws whole batches from its own rows. It pulls the point for a
// batch's keys, and pushes its sum with the next batch's keys. The server takes one sum a step.
// Any other query first calls the workers in, and their gradients under way are lost.
class AsyncExchange {
 public:
  using Summand = std::function<double(int summand, Rows rows, In point, Out sum, Keys touched)>;

  struct Settings {
    std::int64_t batch_size;
    std::int64_t staleness;
    std::uint64_t seed;
    bool sparse;
  };

  // Collective.
  AsyncExchange(Coordinator& coordinator, Exchange& exchange, const Problem& problem,
                Summand summand, const Settings& settings);

  // Adds a weighted sum over some batch, taken at a recent `point`, into `sum`, and returns its
  // keys. `refresh` brings the point up to date at the keys that it is given, and last at these.
  Keys Next(int summand, std::int64_t batch_number, FunctionRef<void(Keys)> refresh, In point,
            Out sum);

  const AsyncSchedule& schedule() const { return schedule_; }

 private:
  struct Session {
    int summand = 0;
    std::int64_t first_batch = 0;
  };
  // What a worker's report starts with. The sum follows, and then the keys as a message of their
  // own.
  enum Field : std::size_t { kFailed, kWantsToStop, kNextKeys, kFields };
  // The server's end of its talk with a worker.
  struct Link {
    std::vector<Column> keys;       // The places of the batch that is out, or reported.
    std::vector<Column> next_keys;  // Addresses, as they came.
    Buffer order;
    Buffer report;
    bool report_in = false;
    Stopwatch since_order;
    Comm::Ticket order_ticket = Comm::kNoTicket;
  };

  void Open(const Session& session);
  void WindUp();
  void Start(int worker, FunctionRef<void(Keys)> refresh, In point);
  void Expect(int worker, std::size_t values);
  bool Listen(bool wait);
  void TakeInReports();
  int ChooseWorker(FunctionRef<void(Keys)> refresh, In point);
  bool ReportIsNear() const;
  Totals Work(const Session& session);
  Keys TakeOwnTurn(int summand, std::int64_t batch_number, FunctionRef<void(Keys)> refresh,
                   In point, double weight, Out sum);
  Rows Draw(std::int64_t batch_number);
  double Scale(int worker) const;
  void ForEachCoordinate(const Shape& shape, Keys keys, const auto& visit) const;
  std::size_t Coordinates(Keys keys) const;

  Coordinator& coordinator_;
  Exchange& exchange_;
  Comm& comm_;
  const Problem& problem_;
  Summand summand_;
  Settings settings_;
  std::vector<std::int64_t> shard_sizes_;
  AsyncSchedule schedule_;
  BatchSampler sampler_;
  KeySet own_;
  std::vector<Column> addresses_;  // Of those.
  Buffer held_point_;
  Buffer held_sum_;          // All zero between batches.
  double turn_seconds_ = 0;  // How long the server's own last batch took.
  bool open_ = false;
  bool worker_failed_ = false;
  std::vector<Link> links_;
  std::vector<Comm::Ticket> tickets_;  // By worker: the message that is expected, if any.
  Query<Session> work_{coordinator_, this, &AsyncExchange::Work};
};

}  // namespace unisum
