#pragma once

#include "storage/checkpoint_file.h"
#include "support/stopwatch.h"
#include "support/vector.h"
#include "unisum/train.h"

namespace unisum {

// Which checkpoint a run resumes from, and when it writes the next. For the coordinator.
class Checkpointer {
 public:
  // Throws InputError if the path cannot be written, or holds something that must not be replaced.
  Checkpointer(const SavingOptions& options, Settings settings, ModelRecord model,
               const Callbacks& callbacks);

  bool enabled() const { return !options_.checkpoint.empty(); }
  bool resumes() const { return !source_.empty(); }
  bool precision_changed() const { return precision_changed_; }

  void Load(FunctionRef<void(State&)> serialize) const { ReadState(source_, serialize); }

  bool Due(std::int64_t iterations) const;
  // `point` is the model that the checkpoint offers to predict and --init.
  void Save(const Vector& point, FunctionRef<void(State&)> serialize);

  std::int64_t count() const { return count_; }
  double seconds() const { return seconds_; }

 private:
  void FindSource(const Callbacks& callbacks);

  SavingOptions options_;
  Settings settings_;
  ModelRecord model_;
  std::string source_;
  bool precision_changed_ = false;
  Stopwatch since_save_;
  std::int64_t count_ = 0;
  double seconds_ = 0;
};

}  // namespace unisum
