#include "methods/adam/replica_state.h"

#include <fmt/format.h>

#include "support/refuse.h"

namespace unisum {
namespace {

std::string NameOnRank(const std::string& name, int rank) {
  return fmt::format("ranks.{}.{}", rank, name);
}

}  // namespace

ReplicaState::ReplicaState(Coordinator& coordinator, std::int64_t own_rows)
    : coordinator_(coordinator), comm_(coordinator.comm()), shares_(comm_.size()) {
  std::ranges::copy(FromAllRanks(comm_, static_cast<double>(own_rows)), shares_.begin());
  shares_ /= shares_.sum();
}

void ReplicaState::Keep(std::string name, Vector& vector, Kind kind) {
  kept_.push_back({std::move(name), &vector, kind});
}

void ReplicaState::Serialize(State& state) {
  Vector saved_shares = shares_;
  state.Common("ranks.shares", saved_shares);
  for (int kept = 0; kept < std::ssize(kept_); ++kept)
    state.loading() ? Load(state, kept, saved_shares) : Save(state, kept);
  passing_ = {};
}

void ReplicaState::Save(State& state, int kept) {
  const auto& [name, vector, kind] = kept_[kept];
  if (kind == Kind::kSame) return void(state.Common(name, *vector));
  passing_.resize(vector->size());
  for (int rank = 0; rank < comm_.size(); ++rank) {
    if (shares_[rank] == 0) continue;
    fetch_({kept, rank});
    state.Common(NameOnRank(name, rank), passing_);
  }
}

void ReplicaState::Load(State& state, int kept, const Vector& saved_shares) {
  const auto& [name, vector, kind] = kept_[kept];
  if (kind == Kind::kSame) {
    Read(state, kept, name);
    *vector = passing_;
    return void(spread_(kept));
  }
  const bool pools = !std::ranges::equal(saved_shares, shares_);
  if (pools) vector->setZero();
  for (int rank = 0; rank < saved_shares.size(); ++rank) {
    if (saved_shares[rank] == 0) continue;
    Read(state, kept, NameOnRank(name, rank));
    if (pools) {
      *vector += (kind == Kind::kMean ? saved_shares[rank] : 1) * passing_;
    } else {
      store_({kept, rank});
    }
  }
  if (pools) spread_(kept);
}

void ReplicaState::Read(State& state, int kept, const std::string& name) {
  state.Common(name, passing_);
  Refuse(passing_.size() != kept_[kept].vector->size(),
         "the checkpoint is of another run: its {} has {} numbers, and this run's has {}", name,
         passing_.size(), kept_[kept].vector->size());
}

void ReplicaState::AnswerFetch(const Move& move) {
  const Vector& own = *kept_[move.kept].vector;
  if (move.rank == 0 && comm_.is_coordinator()) {
    passing_ = own;
  } else if (comm_.is_coordinator()) {
    comm_.Receive(std::as_writable_bytes(Span(passing_)), move.rank);
  } else if (comm_.rank() == move.rank) {
    comm_.Send(std::as_bytes(Span(own)), 0);
  }
}

void ReplicaState::AnswerStore(const Move& move) {
  Vector& own = *kept_[move.kept].vector;
  if (move.rank == 0 && comm_.is_coordinator()) {
    own = passing_;
  } else if (comm_.is_coordinator()) {
    comm_.Send(std::as_bytes(Span(passing_)), move.rank);
  } else if (comm_.rank() == move.rank) {
    comm_.Receive(std::as_writable_bytes(Span(own)), 0);
  }
}

// From the server's own vector.
void ReplicaState::AnswerSpread(const int& kept) {
  Vector& own = *kept_[kept].vector;
  comm_.Broadcast(std::as_writable_bytes(Span(own)), 0);
  if (kept_[kept].kind == Kind::kSum) own *= share();
}

}  // namespace unisum
