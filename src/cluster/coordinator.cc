#include "cluster/coordinator.h"

#include <algorithm>
#include <utility>

#include "support/agreement.h"

namespace unisum {

void Coordinator::Run(FunctionRef<void()> lead) {
  if (team_.is_coordinator()) {
    Guard(lead);
    Header dismissal;
    team_.Broadcast(BytesOf(dismissal), 0);
  } else {
    Serve();
  }
  ThrowFailure();
}

void Coordinator::Guard(FunctionRef<void()> work) {
  try {
    work();
  } catch (...) {
    if (!failure_) failure_ = std::current_exception();
  }
}

void Coordinator::ThrowFailure() {
  Together(team_, [&] {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  });
}

Totals Coordinator::Ask(int query, const Packed& request, In in, Out out) {
  Header header{query, in.size(), out.size(), request};
  team_.Broadcast(BytesOf(header), 0);
  return TakePart(header, in, out);
}

void Coordinator::Serve() {
  Buffer in;
  Buffer out;
  for (Header header; team_.Broadcast(BytesOf(header), 0), header.query != kDismiss;) {
    if (header.query == kReportFailure) {
      Guard([&] { ThrowFailure(); });
      failure_ = nullptr;  // The lead has it now.
      continue;
    }
    if (in.size() < header.in_size) in.resize(header.in_size);
    if (out.size() < header.out_size) out.resize(header.out_size);
    TakePart(header, std::span(in).first(header.in_size), std::span(out).first(header.out_size));
  }
}

Totals Coordinator::TakePart(const Header& header, In in, Out out) {
  // Only a worker's own buffer is written to.
  team_.Broadcast(std::as_writable_bytes(Out(const_cast<double*>(in.data()), in.size())), 0);
  std::ranges::fill(out, 0.0);
  Totals totals{};
  try {
    totals = answers_[header.query](header.request, in, out);
  } catch (const std::exception& error) {
    if (team_.size() == 1) throw;
    team_.Abort(error.what());
  }
  team_.Sum(out);

  std::array<double, std::tuple_size_v<Totals> + 2> reply{};
  std::ranges::copy(totals, reply.begin());
  reply.back() = failure_ ? 1 : 0;
  double& stoppers = reply[totals.size()];
  stoppers = wants_to_stop_ && wants_to_stop_() ? 1 : 0;
  team_.Sum(reply);
  stop_requested_ |= stoppers > 0;
  if (team_.is_coordinator() && reply.back() > 0) {
    Header report{kReportFailure};
    team_.Broadcast(BytesOf(report), 0);
    ThrowFailure();
  }
  std::copy_n(reply.begin(), totals.size(), totals.begin());
  return totals;
}

}  // namespace unisum
