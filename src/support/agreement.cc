#include "support/agreement.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <new>

#include "unisum/errors.h"

namespace unisum {

std::string HostName() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "an unknown host";
}

std::vector<std::string> AllGatherText(Comm& comm, const std::string& mine) {
  std::vector<std::string> all(comm.size());
  all[comm.rank()] = mine;
  for (int root = 0; root < comm.size(); ++root) BroadcastArray(comm, all[root], root);
  return all;
}

std::string MessageOf(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const std::bad_alloc&) {
    return "out of memory; spread the rows over more hosts, or use fewer features";
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an exception was thrown that is no std::exception";
  }
}

void Together(Comm& comm, FunctionRef<void()> work) {
  enum class Outcome : char { kFine, kBadInput, kFailed };
  Outcome mine = Outcome::kFailed;
  std::string message;
  try {
    work();
    mine = Outcome::kFine;
  } catch (const InputError& error) {
    mine = Outcome::kBadInput;
    message = error.what();
  } catch (...) {
    message = MessageOf(std::current_exception());
  }

  const std::vector<Outcome> all = FromAllRanks(comm, mine);
  const auto first = std::ranges::find_if(all, [](Outcome one) { return one != Outcome::kFine; });
  if (first == all.end()) return;
  BroadcastArray(comm, message, static_cast<int>(first - all.begin()));
  if (*first == Outcome::kBadInput) throw InputError(message);
  throw RunError(message);
}

void OnCoordinator(Comm& comm, FunctionRef<void()> work) {
  Together(comm, [&] {
    if (comm.is_coordinator()) work();
  });
}

void ConsumeOnCoordinator(Comm& comm, FunctionRef<void()> work, FunctionRef<void()> drain) {
  std::exception_ptr failure;
  try {
    if (comm.is_coordinator()) work();
  } catch (...) {
    failure = std::current_exception();
  }
  drain();
  Together(comm, [&] {
    if (failure) std::rethrow_exception(failure);
  });
}

void Tell(Comm& comm, const std::function<void(const std::string&)>& listener,
          const std::string& text) {
  OnCoordinator(comm, [&] {
    if (listener) listener(text);
  });
}

}  // namespace unisum
