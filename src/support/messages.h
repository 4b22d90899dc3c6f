// Control messages: any type with a Boost.Serialization `serialize`. They live only in flight,
// between copies of one program, so the binary archive serves. Include from .cc files only.
#pragma once

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "support/agreement.h"

namespace unisum {

std::string Encode(const auto& message) {
  std::ostringstream stream;
  boost::archive::binary_oarchive(stream, boost::archive::no_header) << message;
  return std::move(stream).str();
}

template <class Message>
Message Decode(std::string bytes) {
  std::istringstream stream(std::move(bytes));
  Message message{};
  boost::archive::binary_iarchive(stream, boost::archive::no_header) >> message;
  return message;
}

// Gives every rank the coordinator's message.
template <class Message>
void BroadcastMessage(Comm& comm, Message& message) {
  if (comm.size() == 1) return;
  std::string bytes = comm.is_coordinator() ? Encode(message) : std::string();
  BroadcastArray(comm, bytes);
  if (!comm.is_coordinator()) message = Decode<Message>(std::move(bytes));
}

// Every rank's message, in rank order, on every rank.
template <class Message>
std::vector<Message> AllGatherMessages(Comm& comm, const Message& mine) {
  std::vector<Message> all;
  for (std::string& bytes : AllGatherText(comm, Encode(mine))) {
    all.push_back(Decode<Message>(std::move(bytes)));
  }
  return all;
}

// Every rank's list of messages, end to end, on every rank.
template <class Message>
std::vector<Message> AllConcatenated(Comm& comm, const std::vector<Message>& mine) {
  std::vector<Message> all;
  for (std::vector<Message>& part : AllGatherMessages(comm, mine))
    std::ranges::move(part, std::back_inserter(all));
  return all;
}

}  // namespace unisum
