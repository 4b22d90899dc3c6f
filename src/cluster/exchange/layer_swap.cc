#include "cluster/exchange/layer_swap.h"

#include <bit>

namespace unisum {

LayerSwap::LayerSwap(Coordinator& coordinator, const HeldFeatures& held, const Layer& first)
    : coordinator_(coordinator), held_(held), first_(first), messages_(coordinator.comm().size()) {}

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

void LayerSwap::TakeOut(Keys touched, Out gradient, Message& message) const {
  const auto append = [&](Out numbers) {
    message.insert(message.end(), numbers.begin(), numbers.end());
    std::ranges::fill(numbers, 0);
  };
  message.clear();
  append(gradient.subspan(first_.weights()));
  for (const Column number : touched) {
    if (!held_.IsShared(number)) continue;
    message.push_back(std::bit_cast<float>(held_.features()[number]));
    append(gradient.subspan(number * first_.outputs, first_.outputs));
  }
}

void LayerSwap::Add(const Message& message, KeySet& touched, Out gradient) const {
  const auto add = [&](std::size_t at, Out to) {
    AsVector(to) += Eigen::VectorXf::Map(&message[at], std::ssize(to)).cast<double>();
  };
  const Out later = gradient.subspan(first_.weights());
  add(0, later);
  for (std::size_t at = later.size(); at < message.size(); at += 1 + first_.outputs) {
    const Column number = held_.NumberOf(std::bit_cast<Column>(message[at]));
    if (number == HeldFeatures::kNotHeld) continue;
    touched.Add({&number, 1});
    add(at + 1, gradient.subspan(number * first_.outputs, first_.outputs));
  }
}

}  // namespace unisum
