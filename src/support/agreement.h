// Ranks agree before they act: on values of any length, and on errors.
#pragma once

#include <exception>
#include <functional>
#include <string>
#include <vector>

#include "support/communicator.h"
#include "support/function_ref.h"

namespace unisum {

std::string HostName();

// Every rank's text, in rank order, on every rank.
std::vector<std::string> AllGatherText(Comm& comm, const std::string& mine);

// The root's string or vector of plain values, on every rank.
template <class Array>
void BroadcastArray(Comm& comm, Array& items, int root = 0) {
  std::uint64_t size = items.size();
  comm.Broadcast(BytesOf(size), root);
  items.resize(size);
  comm.Broadcast(std::as_writable_bytes(std::span(items)), root);
}

// Every rank's vector of plain values, in rank order, on the coordinator; nothing elsewhere.
template <class Plain>
std::vector<std::vector<Plain>> GatherOnCoordinator(Comm& comm, std::vector<Plain> mine) {
  const std::vector<std::size_t> sizes = FromAllRanks(comm, mine.size());
  std::vector<std::vector<Plain>> all;
  if (comm.is_coordinator())
    all.push_back(std::move(mine));
  else
    comm.Send(std::as_bytes(std::span(mine)), 0);
  for (int rank = 1; comm.is_coordinator() && rank < comm.size(); ++rank)
    comm.Receive(std::as_writable_bytes(std::span(all.emplace_back(sizes[rank]))), rank);
  return all;
}

// What to tell the user of an exception.
std::string MessageOf(const std::exception_ptr& failure);

// Runs `work`, which exchanges no messages. If it throws on any rank, every rank throws the
// lowest such rank's error: an InputError as itself, anything else as a RunError.
void Together(Comm& comm, FunctionRef<void()> work);

// The same for work that falls to the coordinator alone.
void OnCoordinator(Comm& comm, FunctionRef<void()> work);

// The same for work that takes pieces from all ranks. `drain`, on every rank, takes those that the
// work has left, so that no rank is left waiting if it throws.
void ConsumeOnCoordinator(Comm& comm, FunctionRef<void()> work, FunctionRef<void()> drain);

// Calls a user's function, if there is one, on the coordinator.
void Tell(Comm& comm, const std::function<void(const std::string&)>& listener,
          const std::string& text);

}  // namespace unisum
