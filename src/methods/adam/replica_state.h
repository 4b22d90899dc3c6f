#pragma once

#include <string>
#include <vector>

#include "cluster/coordinator.h"
#include "methods/state.h"

namespace unisum {

// Vectors that every rank keeps, on their way into and out of checkpoints. Constructed on every
// rank.
class ReplicaState {
 public:
  // A worker gets its own vector back if the rows are shared out as before. If not, the vectors are
  // pooled, with the workers' shares of the rows as weights.
  enum class Kind : std::uint8_t {
    kSame,  // All ranks have the same one.
    kMean,  // Each worker estimates the same thing, so all get the mean.
    kSum,   // Only the sum matters, so each gets its share of it.
  };

  ReplicaState(Coordinator& coordinator, std::int64_t own_rows);

  // Called on every rank, before the run. The vector must have its size before it is loaded.
  void Keep(std::string name, Vector& vector, Kind kind);

  void Serialize(State& state);  // For a lone server.

  double share() const { return shares_[comm_.rank()]; }

 private:
  struct Kept {
    std::string name;
    Vector* vector;
    Kind kind;
  };
  struct Move {
    int kept;
    int rank;
  };

  void Save(State& state, int kept);
  void Load(State& state, int kept, const Vector& saved_shares);
  void Read(State& state, int kept, const std::string& name);
  void AnswerFetch(const Move& move);
  void AnswerStore(const Move& move);
  void AnswerSpread(const int& kept);

  Coordinator& coordinator_;
  Comm& comm_;
  Vector shares_;
  std::vector<Kept> kept_;
  Vector passing_;  // On the server.
  Query<Move> fetch_{coordinator_, this, &ReplicaState::AnswerFetch};
  Query<Move> store_{coordinator_, this, &ReplicaState::AnswerStore};
  Query<int> spread_{coordinator_, this, &ReplicaState::AnswerSpread};
};

}  // namespace unisum
