#pragma once

#include <optional>

#include "support/stopwatch.h"
#include "training/checkpoints/latest_checkpoint.h"
#include "training/checkpoints/sliced_state.h"

namespace unisum {

// When a run writes its next checkpoint, and how its state gets to and from the file. Constructed
// on every rank, and used by the servers, of which the first reads and writes the file.
class Checkpointer {
 public:
  Checkpointer(Coordinator& coordinator, const KeyMap& keys, const Space& space,
               SavingOptions options, Settings settings, std::optional<Resumption> resumption,
               ModelRecord model);

  bool enabled() const { return !options_.checkpoint.empty(); }
  bool resumes() const { return resumption_.has_value(); }
  bool precision_changed() const { return resumption_ && resumption_->precision_changed; }

  void Load(FunctionRef<void(State&)> serialize);

  bool Due(std::int64_t iterations) const;
  // `point` is the model that the checkpoint offers to predict and --init.
  void Save(const Vector& point, FunctionRef<void(State&)> serialize);

  std::int64_t count() const { return count_; }
  double seconds() const { return seconds_; }

 private:
  // Runs `access` on the first server, and has all take the walk that it calls for.
  using FileWalk = FunctionRef<void(StateFile&)>;
  void WalkTogether(bool loading, FunctionRef<void(State&)> serialize,
                    FunctionRef<void(FileWalk)> access);

  Coordinator& coordinator_;
  const KeyMap& keys_;
  const Space& space_;
  SavingOptions options_;
  Settings settings_;
  std::optional<Resumption> resumption_;
  ModelRecord model_;
  TableStream model_stream_{coordinator_, {&model_.weights, &model_.rescaling.scales}};
  SlicedState state_{coordinator_, keys_, space_};

  Stopwatch since_save_;
  std::int64_t count_ = 0;
  double seconds_ = 0;
};

}  // namespace unisum
