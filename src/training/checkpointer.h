#pragma once

#include "cluster/coordinator.h"
#include "problems/space.h"
#include "storage/checkpoint_file.h"
#include "support/stopwatch.h"
#include "support/vector.h"
#include "unisum/train.h"

namespace unisum {

// Which checkpoint a run resumes from, and when it writes the next. For the servers, of which
// the first reads and writes the file.
class Checkpointer {
 public:
  // Throws InputError if the path cannot be written, or holds something that must not be replaced.
  Checkpointer(Coordinator& coordinator, const Space& space, const SavingOptions& options,
               Settings settings, ModelRecord model, const Callbacks& callbacks);

  bool enabled() const { return !options_.checkpoint.empty(); }
  bool resumes() const { return resumes_; }
  bool precision_changed() const { return precision_changed_; }

  void Load(FunctionRef<void(State&)> serialize) const;

  bool Due(std::int64_t iterations) const;
  // `point` is the model that the checkpoint offers to predict and --init.
  void Save(const Vector& point, FunctionRef<void(State&)> serialize);

  std::int64_t count() const { return count_; }
  double seconds() const { return seconds_; }

 private:
  // Runs `access` on the first server, and has all take the walk that it calls for.
  using Walk = FunctionRef<void(State&)>;
  void WalkTogether(bool loading, Walk serialize, FunctionRef<void(Walk)> access) const;
  void Prepare(const Callbacks& callbacks);
  void FindSource(const Callbacks& callbacks);

  Coordinator& coordinator_;
  const Space& space_;
  SavingOptions options_;
  Settings settings_;
  ModelRecord model_;
  std::string source_;
  bool resumes_ = false;
  bool precision_changed_ = false;
  Stopwatch since_save_;
  std::int64_t count_ = 0;
  double seconds_ = 0;
};

}  // namespace unisum
