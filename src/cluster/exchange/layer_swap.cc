#include "cluster/exchange/layer_swap.h"

#include <bit>

#include "support/fetch.h"

namespace unisum {

LayerSwap::LayerSwap(Coordinator& coordinator, const HeldFeatures& held, const Layer& first)
    : coordinator_(coordinator), held_(held), first_(first), messages_(coordinator.comm().size()) {}

// Calls visit(i, its weights) for each numbers_[i] that is held.
void LayerSwap::ForEachKey(Out gradient, const auto& visit) const {
  const std::int64_t units = first_.outputs;
  for (std::size_t i = 0; i < numbers_.size(); ++i) {
    const Column soon = numbers_[std::min(i + kKeysAhead, numbers_.size() - 1)];
    if (soon != HeldFeatures::kNotHeld) Fetch(gradient, {soon * units, (soon + 1) * units});
    if (numbers_[i] != HeldFeatures::kNotHeld)
      visit(i, gradient.subspan(numbers_[i] * units, units));
  }
}

// A message follows its length at once, so no rank waits before it has sent all.
void LayerSwap::operator()(KeySet& touched, Out gradient) {
  Comm& comm = coordinator_.comm();
  if (comm.size() == 1) return;
  Message& own = messages_[comm.rank()];
  TakeOut(touched.keys(), gradient, own);
  std::size_t own_length = own.size();
  tickets_.clear();
  for (int shift = 1; shift < comm.size(); ++shift) {
    const int to = (comm.rank() + shift) % comm.size();
    tickets_.push_back(comm.StartSend(BytesOf(own_length), to));
    tickets_.push_back(comm.StartSend(std::as_bytes(std::span(own)), to));
  }
  for (int shift = 1; shift < comm.size(); ++shift) {
    const int from = (comm.rank() + comm.size() - shift) % comm.size();
    std::size_t length = 0;
    comm.Await(comm.StartReceive(BytesOf(length), from));
    messages_[from].resize(length);
    tickets_.push_back(comm.StartReceive(std::as_writable_bytes(std::span(messages_[from])), from));
  }
  for (const Comm::Ticket ticket : tickets_) comm.Await(ticket);
  ++coordinator_.statistics().rounds;
  for (const Message& message : messages_) Add(message, touched, gradient);
}

void LayerSwap::TakeOut(Keys touched, Out gradient, Message& message) {
  const auto append = [&](Out numbers) {
    message.insert(message.end(), numbers.begin(), numbers.end());
    std::ranges::fill(numbers, 0);
  };
  numbers_.clear();
  for (const Column number : touched) {
    if (held_.IsShared(number)) numbers_.push_back(number);
  }
  message.clear();
  append(gradient.subspan(first_.weights()));
  ForEachKey(gradient, [&](std::size_t /*i*/, Out weights) { append(weights); });
  for (const Column number : numbers_)
    message.push_back(std::bit_cast<float>(held_.features()[number]));
}

void LayerSwap::Add(const Message& message, KeySet& touched, Out gradient) {
  const auto add = [&](std::size_t at, Out to) {
    AsVector(to) += Eigen::VectorXf::Map(&message[at], std::ssize(to)).cast<double>();
  };
  const Out later = gradient.subspan(first_.weights());
  add(0, later);
  numbers_.clear();
  for (const float feature :
       std::span(message).last((message.size() - later.size()) / (first_.outputs + 1)))
    numbers_.push_back(held_.NumberOf(std::bit_cast<Column>(feature)));
  ForEachKey(gradient,
             [&](std::size_t i, Out weights) { add(later.size() + i * weights.size(), weights); });
  std::erase(numbers_, HeldFeatures::kNotHeld);
  touched.Add(numbers_);
}

}  // namespace unisum
