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

// The root's text, on every rank.
void BroadcastText(Team& team, std::string& text, int root = 0);

// What to tell the user of an exception.
std::string MessageOf(const std::exception_ptr& failure);

// Runs `work`, which exchanges no messages. If it throws on any rank, every rank throws the
// lowest such rank's error: an InputError as itself, anything else as a RunError.
void Together(Team& team, FunctionRef<void()> work);

// The same for work that falls to the coordinator alone.
void OnCoordinator(Team& team, FunctionRef<void()> work);

}  // namespace unisum
