#include "training/checkpointer.h"

#include <filesystem>

#include "support/atomic_file.h"
#include "training/settings.h"
#include "training/sliced_state.h"
#include "unisum/errors.h"

namespace unisum {

namespace fs = std::filesystem;

Checkpointer::Checkpointer(Coordinator& coordinator, const Space& space,
                           const SavingOptions& options, Settings settings, ModelRecord model,
                           const Callbacks& callbacks)
    : coordinator_(coordinator),
      space_(space),
      options_(options),
      settings_(std::move(settings)),
      model_(std::move(model)) {
  if (!enabled()) return;
  coordinator_.OnFirstServer([&] { Prepare(callbacks); });
  resumes_ = coordinator_.servers().Agreed(!source_.empty());
  precision_changed_ = coordinator_.servers().Agreed(precision_changed_);
}

void Checkpointer::Prepare(const Callbacks& callbacks) {
  const std::string& path = options_.checkpoint;
  CheckWritable(path);
  std::error_code ignored;
  if (fs::exists(path, ignored)) {
    FindSource(callbacks);
    precision_changed_ = RequireSameSettings(source_, ReadSettings(source_), settings_);
  }
  RemoveLeftovers(path);
}

void Checkpointer::FindSource(const Callbacks& callbacks) {
  const std::string& path = options_.checkpoint;
  if (!options_.resume) {
    throw InputError(path + ": already exists; add --resume to continue from it, or remove it");
  }
  const std::string previous = PreviousCheckpoint(path);
  if (IsWholeCheckpoint(path)) {
    source_ = path;
  } else if (IsWholeCheckpoint(previous)) {
    source_ = previous;
    if (callbacks.warning) callbacks.warning(path + " is damaged; resuming from " + previous);
  } else {
    throw InputError(path +
                     ": is truncated, corrupt or not a checkpoint, and there is no whole previous "
                     "one; remove it to start afresh");
  }
}

bool Checkpointer::Due(std::int64_t iterations) const {
  constexpr double kDefaultSeconds = 30;
  if (!enabled()) return false;
  if (options_.every_iterations) return iterations % *options_.every_iterations == 0;
  return coordinator_.servers().Agreed(since_save_.seconds() >=
                                       options_.every_seconds.value_or(kDefaultSeconds));
}

void Checkpointer::WalkTogether(bool loading, Walk serialize,
                                FunctionRef<void(Walk)> access) const {
  if (!space_.sliced()) return access(serialize);
  const auto walk = [&](State* file) {
    SlicedState state(coordinator_, space_, file, loading);
    serialize(state);
  };
  const auto lead = [&](State& file) { coordinator_.Rejoin([&] { walk(&file); }); };
  coordinator_.OnFirstServer([&] { access(lead); }, [&] { walk(nullptr); });
}

void Checkpointer::Load(FunctionRef<void(State&)> serialize) const {
  WalkTogether(/*loading=*/true, serialize, [&](Walk walk) { ReadState(source_, walk); });
}

void Checkpointer::Save(const Vector& point, FunctionRef<void(State&)> serialize) {
  if (!space_.AllFinite(point))
    return;  // The run has diverged, and the last checkpoint is worth more.
  const Stopwatch stopwatch;
  model_.SetPoint(Span(space_.Gather(point)));
  const bool old_is_damaged = count_ == 0 && resumes() && source_ != options_.checkpoint;
  WalkTogether(/*loading=*/false, serialize, [&](Walk walk) {
    WriteCheckpoint(options_.checkpoint, !old_is_damaged, model_, settings_, walk);
  });
  ++count_;
  seconds_ += stopwatch.seconds();
  since_save_ = {};
}

}  // namespace unisum
