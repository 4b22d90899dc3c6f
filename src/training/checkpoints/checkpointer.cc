#include "training/checkpoints/checkpointer.h"

#include "formulation/model_slices.h"

namespace unisum {

Checkpointer::Checkpointer(Coordinator& coordinator, const KeyMap& keys, const Space& space,
                           SavingOptions options, Settings settings,
                           std::optional<Resumption> resumption, ModelRecord model)
    : coordinator_(coordinator),
      keys_(keys),
      space_(space),
      options_(std::move(options)),
      settings_(std::move(settings)),
      resumption_(std::move(resumption)),
      model_(std::move(model)) {}

bool Checkpointer::Due(std::int64_t iterations) const {
  constexpr double kDefaultSeconds = 30;
  if (!enabled()) return false;
  if (options_.every_iterations) return iterations % *options_.every_iterations == 0;
  return coordinator_.servers().Agreed(since_save_.seconds() >=
                                       options_.every_seconds.value_or(kDefaultSeconds));
}

void Checkpointer::WalkTogether(bool loading, FunctionRef<void(State&)> serialize,
                                FunctionRef<void(FileWalk)> access) {
  const bool as_in_file =
      keys_.direct() && !keys_.renumbered() && !(loading && resumption_ && resumption_->lists_keys);
  if (as_in_file) return access([&](StateFile& file) { serialize(file); });
  const auto lead = [&](StateFile& file) {
    coordinator_.Rejoin([&] { state_.Walk(&file, loading, serialize); });
  };
  coordinator_.OnFirstServer([&] { access(lead); },
                             [&] { state_.Walk(nullptr, loading, serialize); });
}

void Checkpointer::Load(FunctionRef<void(State&)> serialize) {
  WalkTogether(/*loading=*/true, serialize,
               [&](FileWalk walk) { ReadState(resumption_->path, walk); });
}

void Checkpointer::Save(const Vector& point, FunctionRef<void(State&)> serialize) {
  if (!std::isfinite(space_.SquaredNorm(point)))
    return;  // The run has diverged, and the last checkpoint is worth more.
  const Stopwatch stopwatch;
  SetFromSlices(model_, coordinator_.comm(), keys_, space_, point);
  const bool old_is_damaged = count_ == 0 && resumes() && resumption_->path != options_.checkpoint;
  WalkTogether(/*loading=*/false, serialize, [&](FileWalk walk) {
    WriteCheckpoint(options_.checkpoint, !old_is_damaged, model_, model_stream_, settings_, walk);
  });
  model_.weights = {};
  ++count_;
  seconds_ += stopwatch.seconds();
  since_save_ = {};
}

}  // namespace unisum
