// Ranks agree before they act: on values of any length, and on errors.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "support/function_ref.h"
#include "support/team.h"

namespace unisum {

std::string HostName();

// Every rank's text, in rank order, on every rank.
std::vector<std::string> AllGatherText(Team& team, const std::string& mine);

// The root's string or vector of plain values, on every rank.
template <class Array>
void BroadcastArray(Team& team, Array& items, int root = 0) {
  std::uint64_t size = items.size();
  team.Broadcast(BytesOf(size), root);
  items.resize(size);
  team.Broadcast(std::as_writable_bytes(std::span(items)), root);
}

// What to tell the user of an exception.
std::string MessageOf(const std::exception_ptr& failure);

// Runs `work`, which exchanges no messages. If it throws on any rank, every rank throws the
// lowest such rank's error: an InputError as itself, anything else as a RunError.
void Together(Team& team, FunctionRef<void()> work);

// The same for work that falls to the coordinator alone.
void OnCoordinator(Team& team, FunctionRef<void()> work);

}  // namespace unisum
