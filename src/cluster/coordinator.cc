#include "cluster/coordinator.h"

#include <algorithm>
#include <utility>

#include "support/agreement.h"
#include "support/stopwatch.h"

namespace unisum {

void Coordinator::Run(FunctionRef<void()> lead) {
  in_step_ = servers_.includes_this_rank();
  if (comm_.is_coordinator()) {
    Catch(lead);
    // The other servers are in the middle of a step, where they do not listen.
    if (failure_ && in_step_ && servers_.count() > 1) comm_.Abort(MessageOf(failure_));
    Catch([&] { Close(); });
    Announce(kDismiss);
  } else {
    try {
      if (in_step_) lead();
      ServeToTheEnd();
    } catch (const Dismissed&) {  // Rank 0 has ended the run, and knows why.
    } catch (...) {
      comm_.Abort(MessageOf(std::current_exception()));
    }
  }
  ThrowFailure();
}

void Coordinator::OnFirstServer(FunctionRef<void()> work, FunctionRef<void()> joint) {
  if (servers_.count() == 1) return work();
  in_step_ = false;
  if (comm_.is_coordinator()) {
    work();
    Announce(kCarryOn);
  } else {
    for (Signal signal; (signal = Serve()) != kCarryOn; in_step_ = false) {
      if (signal == kDismiss) throw Dismissed();
      in_step_ = true;
      joint();
    }
  }
  in_step_ = true;
}

void Coordinator::Rejoin(FunctionRef<void()> joint) {
  if (servers_.count() == 1) return joint();
  Announce(kRejoin);
  in_step_ = true;
  joint();
  in_step_ = false;
}

void Coordinator::Guard(FunctionRef<void()> work) {
  Timed([&] {
    Catch(work);
    return Totals{};
  });
}

void Coordinator::Catch(FunctionRef<void()> work) {
  try {
    work();
  } catch (...) {
    if (!failure_) failure_ = std::current_exception();
  }
}

// Counts work as a task, less its waits, unless it has counted the part that is on the rows itself.
Totals Coordinator::Timed(FunctionRef<Totals()> work) {
  if (comm_.size() == 1) return work();
  const std::int64_t tasks = statistics_.tasks;
  const double waited = comm_.traffic().waiting_seconds;
  const Stopwatch stopwatch;
  const Totals totals = work();
  if (statistics_.tasks > tasks) return totals;
  statistics_.seconds += stopwatch.seconds() - (comm_.traffic().waiting_seconds - waited);
  ++statistics_.tasks;
  return totals;
}

void Coordinator::ThrowFailure() {
  Together(comm_, [&] {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  });
}

Totals Coordinator::Ask(int query, const Packed& request, In in, Out out) {
  Close();
  Header header{query, in.size(), out.size(), request};
  if (!all_lead()) BroadcastValues(comm_, header);
  return TakePart(header, in, out);
}

void Coordinator::Open(int query, const Packed& request, std::function<void()> wind_up) {
  Close();
  open_ = {query, 0, 0, request};
  BroadcastValues(comm_, open_);
  wind_up_ = std::move(wind_up);
}

void Coordinator::Close() {
  if (!wind_up_) return;
  std::exchange(wind_up_, nullptr)();
  TakePart(open_, {}, {});
}

void Coordinator::Announce(Signal signal) {
  Header header{signal};
  BroadcastValues(comm_, header);
}

// Answers queries until rank 0 signals something else.
Coordinator::Signal Coordinator::Serve() {
  for (Header header;;) {
    BroadcastValues(comm_, header);
    if (header.query >= 0) {
      TakePart(header, Sized(in_, header.in_size), Sized(out_, header.out_size));
    } else if (header.query == kReportFailure) {
      Catch([&] { ThrowFailure(); });
      failure_ = nullptr;  // The lead has it now.
    } else {
      return static_cast<Signal>(header.query);
    }
  }
}

void Coordinator::ServeToTheEnd() {
  in_step_ = false;
  while (Serve() != kDismiss) continue;
}

Totals Coordinator::TakePart(const Header& header, In in, Out out) {
  // Only a worker's own buffer is written to.
  if (!all_lead())
    comm_.Broadcast(std::as_writable_bytes(Out(const_cast<double*>(in.data()), in.size())), 0);
  std::ranges::fill(out, 0.0);
  Totals totals{};
  try {
    totals = Timed([&] { return answers_[header.query](header.request, in, out); });
  } catch (const std::exception& error) {
    if (comm_.size() == 1) throw;
    comm_.Abort(error.what());
  }
  const auto sum = [&](Out terms) {
    servers_.count() > 1 ? comm_.AllSum(terms) : comm_.Sum(terms);
  };
  sum(out);
  if (comm_.is_coordinator())
    statistics_.bytes_served += std::ssize(std::as_bytes(out)) * (comm_.size() - 1);

  std::array<double, std::tuple_size_v<Totals> + 2> reply{};
  std::ranges::copy(totals, reply.begin());
  double& stoppers = reply[totals.size()] = WantsToStop() ? 1 : 0;
  double& failures = reply.back() = failure_ ? 1 : 0;
  sum(reply);
  if (in_step_) stop_requested_ |= stoppers > 0;
  if (failures > 0 && comm_.is_coordinator()) {
    in_step_ = false;
    Announce(kReportFailure);
    ThrowFailure();
  } else if (failures > 0 && in_step_) {
    ServeToTheEnd();
    throw Dismissed();
  }
  std::copy_n(reply.begin(), totals.size(), totals.begin());
  return totals;
}

}  // namespace unisum
