#include "cluster/exchange/async_exchange.h"

#include <cmath>
#include <utility>

namespace unisum {
namespace {

// An order is one of these, followed by the point. A stop has its full length too.
constexpr double kGoOn = 1;
constexpr double kStop = 0;

std::vector<double> Shares(const std::vector<std::int64_t>& sizes, std::int64_t total) {
  std::vector<double> shares(sizes.begin(), sizes.end());
  for (double& share : shares) share /= static_cast<double>(total);
  return shares;
}

}  // namespace

AsyncExchange::AsyncExchange(Coordinator& coordinator, Exchange& exchange, const Problem& problem,
                             Summand summand, const Settings& settings)
    : coordinator_(coordinator),
      exchange_(exchange),
      comm_(coordinator.comm()),
      problem_(problem),
      summand_(std::move(summand)),
      settings_(settings),
      shard_sizes_(FromAllRanks(comm_, std::ssize(problem.rows()))),
      schedule_(
          Shares(shard_sizes_, problem.traits().rows), settings.staleness,
          static_cast<double>(problem.traits().rows) / static_cast<double>(settings.batch_size)),
      sampler_(problem, settings.seed),
      links_(comm_.size()),
      tickets_(comm_.size(), Comm::kNoTicket) {
  held_point_.resize(exchange.map().held().size());
  held_sum_.resize(held_point_.size());
}

void AsyncExchange::ForEachCoordinate(const Shape& shape, Keys keys, const auto& visit) const {
  if (settings_.sparse) return ForEachCoordinateOf(shape, keys, visit);
  for (std::int64_t j = 0; j < shape.size(); ++j) visit(j);
}

std::size_t AsyncExchange::Coordinates(Keys keys) const {
  const Shape& shape = exchange_.map().held();
  return settings_.sparse ? shape.With(std::ssize(keys)).size() : shape.size();
}

// Also finds their keys.
Rows AsyncExchange::Draw(std::int64_t batch_number) {
  const Rows rows = sampler_.DrawOwn({batch_number, settings_.batch_size}, comm_.rank());
  if (!settings_.sparse) return rows;
  own_.Clear(exchange_.map().held().keys);
  own_.AddKeysOf(problem_.Pattern(), rows);
  addresses_.clear();
  for (const Column number : own_.keys()) addresses_.push_back(exchange_.AddressOf(number));
  return rows;
}

// A shard may have fewer rows than a batch.
double AsyncExchange::Scale(int worker) const {
  return static_cast<double>(settings_.batch_size) /
         static_cast<double>(std::min(settings_.batch_size, shard_sizes_[worker]));
}

Keys AsyncExchange::Next(int summand, std::int64_t batch_number, FunctionRef<void(Keys)> refresh,
                         In point, Out sum) {
  if (!open_) Open({summand, batch_number});
  const int chosen = ChooseWorker(refresh, point);
  const double weight = schedule_.Apply(chosen) * Scale(chosen);
  if (chosen == 0) return TakeOwnTurn(summand, batch_number, refresh, point, weight, sum);
  const Link& link = links_[chosen];
  refresh(link.keys);
  const double* value = &link.report[kFields];
  ForEachCoordinate(exchange_.map().owned(), link.keys,
                    [&](std::int64_t j) { sum[j] += weight * *value++; });
  return link.keys;
}

int AsyncExchange::ChooseWorker(FunctionRef<void(Keys)> refresh, In point) {
  for (;;) {
    TakeInReports();
    if (worker_failed_) coordinator_.Close();  // Throws the worker's error.
    while (const std::optional<int> idle = schedule_.NextToStart()) Start(*idle, refresh, point);
    const bool patient = ReportIsNear();
    if (const std::optional<int> chosen = schedule_.Choose(patient)) return *chosen;
    if (!patient) Listen(/*wait=*/true);
  }
}

// A worker as fast as the server reports just after the server's turn has ended, and would stand
// idle through all of another.
bool AsyncExchange::ReportIsNear() const {
  constexpr double kPatience =
      0.5;  // In turns. Beyond it the server would idle more than it saves.
  for (int worker = 1; worker < comm_.size(); ++worker) {
    if (tickets_[worker] == Comm::kNoTicket) continue;
    const double overdue = links_[worker].since_order.seconds() - turn_seconds_;
    if (std::abs(overdue) < kPatience * turn_seconds_) return true;
  }
  return false;
}

// The lone server's slice starts with the keys that it holds, so only the free ones lie elsewhere.
Keys AsyncExchange::TakeOwnTurn(int summand, std::int64_t batch_number,
                                FunctionRef<void(Keys)> refresh, In point, double weight, Out sum) {
  const Stopwatch turn;
  const Shape& held = exchange_.map().held();
  const std::int64_t foreign = exchange_.map().owned().size() - held.size();
  const auto in_slice = [&](std::int64_t j) { return j < held.penalised_size() ? j : j + foreign; };
  const Rows rows = Draw(batch_number);
  const Keys keys = own_.keys();
  refresh(keys);
  if (foreign > 0)
    ForEachCoordinate(held, keys, [&](std::int64_t j) { held_point_[j] = point[in_slice(j)]; });
  coordinator_.Guard(
      [&] { summand_(summand, rows, foreign > 0 ? In(held_point_) : point, held_sum_, keys); });
  if (coordinator_.failed()) coordinator_.Close();
  coordinator_.NoteStop();
  ForEachCoordinate(held, keys, [&](std::int64_t j) {
    sum[in_slice(j)] += weight * std::exchange(held_sum_[j], 0.0);
  });
  turn_seconds_ = turn.seconds();
  return keys;
}

void AsyncExchange::Open(const Session& session) {
  work_.Open(session, [this] { WindUp(); });
  open_ = true;
  for (int worker = 1; worker < comm_.size(); ++worker) {
    if (shard_sizes_[worker] > 0) Expect(worker, 0);
  }
}

void AsyncExchange::WindUp() {
  while (std::ranges::count(tickets_, Comm::kNoTicket) < std::ssize(tickets_))
    Listen(/*wait=*/true);
  for (int worker = 1; worker < comm_.size(); ++worker) {
    if (shard_sizes_[worker] == 0) continue;
    Buffer& order = links_[worker].order;
    order.assign(1 + Coordinates(links_[worker].next_keys), kStop);
    comm_.Send(std::as_bytes(std::span(order)), worker);
  }
  schedule_.Forget();
  open_ = false;
}

// Nothing here waits for the worker, which may be stalled.
void AsyncExchange::Start(int worker, FunctionRef<void(Keys)> refresh, In point) {
  Link& link = links_[worker];
  link.keys.swap(link.next_keys);
  for (Column& address : link.keys) address = exchange_.PlaceOf(worker, address);
  refresh(link.keys);
  link.order.resize(1 + Coordinates(link.keys));
  double* value = link.order.data();
  *value++ = kGoOn;
  ForEachCoordinate(exchange_.map().owned(), link.keys,
                    [&](std::int64_t j) { *value++ = point[j]; });
  link.order_ticket = comm_.StartSend(std::as_bytes(std::span(link.order)), worker);
  link.since_order = {};
  Expect(worker, Coordinates(link.keys));
}

void AsyncExchange::Expect(int worker, std::size_t values) {
  Link& link = links_[worker];
  link.report.resize(kFields + values);
  link.report_in = false;
  tickets_[worker] = comm_.StartReceive(std::as_writable_bytes(std::span(link.report)), worker);
}

// Open MPI moves messages only after a look has found none, so it takes two to know that none is
// in.
void AsyncExchange::TakeInReports() {
  for (int empty_looks = 0; empty_looks < 2;)
    empty_looks = Listen(/*wait=*/false) ? 0 : empty_looks + 1;
}

// Takes in one message, and returns whether there was one.
bool AsyncExchange::Listen(bool wait) {
  const std::optional<std::size_t> sender = comm_.FinishAny(tickets_, wait);
  if (!sender) return false;
  const auto worker = static_cast<int>(*sender);
  Link& link = links_[worker];
  tickets_[worker] = Comm::kNoTicket;
  if (!std::exchange(link.report_in, true)) {
    comm_.Await(std::exchange(link.order_ticket, Comm::kNoTicket));
    worker_failed_ |= link.report[kFailed] > 0;
    coordinator_.NoteStop(link.report[kWantsToStop] > 0);
    link.next_keys.resize(static_cast<std::size_t>(link.report[kNextKeys]));
    coordinator_.statistics().bytes_served +=
        std::ssize(link.report) * 8 + std::ssize(link.next_keys) * 4;
    tickets_[worker] =
        comm_.StartReceive(std::as_writable_bytes(std::span(link.next_keys)), worker);
  }
  if (tickets_[worker] == Comm::kNoTicket) schedule_.Reported(worker);
  return true;
}

Totals AsyncExchange::Work(const Session& session) {
  if (comm_.is_coordinator() || problem_.rows().empty()) return {};
  const Out point = held_point_;
  const Out sum = held_sum_;
  Buffer& order = links_[0].order;
  Buffer& report = links_[0].report;
  report.resize(kFields);
  for (std::int64_t number = session.first_batch;; ++number) {
    const Rows rows = Draw(number);
    const Keys keys = own_.keys();
    report[kFailed] = coordinator_.failed() ? 1 : 0;
    report[kWantsToStop] = coordinator_.WantsToStop() ? 1 : 0;
    report[kNextKeys] = static_cast<double>(keys.size());
    comm_.Send(std::as_bytes(std::span(report)), 0);
    comm_.Send(std::as_bytes(Keys(addresses_)), 0);

    order.resize(1 + Coordinates(keys));
    comm_.Receive(std::as_writable_bytes(std::span(order)), 0);
    if (order[0] == kStop) return {};
    const double* pulled = &order[1];
    ForEachCoordinate(exchange_.map().held(), keys, [&](std::int64_t j) { point[j] = *pulled++; });
    coordinator_.Guard([&] { summand_(session.summand, rows, point, sum, keys); });
    report.resize(kFields + Coordinates(keys));
    double* pushed = &report[kFields];
    ForEachCoordinate(exchange_.map().held(), keys,
                      [&](std::int64_t j) { *pushed++ = std::exchange(sum[j], 0.0); });
  }
}

}  // namespace unisum
