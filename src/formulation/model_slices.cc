#include "formulation/model_slices.h"

#include "data/column_names.h"
#include "keys/key_slots.h"
#include "problems/penalties/constraint.h"
#include "support/agreement.h"
#include "support/refuse.h"

namespace unisum {
namespace {

KeyTable ScalesAt(Comm& comm, const ModelRecord& model, std::vector<Column> keys) {
  std::vector<double> scales = LookUp(comm, model.rescaling.scales, keys, model.schema.features);
  return {.fill = 1, .keys = std::move(keys), .values = std::move(scales)};
}

void BroadcastTable(Comm& comm, KeyTable& table) {
  BroadcastArray(comm, table.keys);
  BroadcastArray(comm, table.values);
}

void Unslice(Comm& comm, KeyTable& table) {
  KeyTable whole{.width = table.width, .fill = table.fill};
  GatherInPieces(comm, table, [&](const KeyTable& piece) { whole.Append(piece); });
  table = std::move(whole);
  BroadcastTable(comm, table);
}

}  // namespace

ModelRecord WithOwnScales(Comm& comm, const KeyMap& keys, ModelRecord model) {
  if (!model.rescaling.standardized) return model;
  model.rescaling.scales = ScalesAt(
      comm, model, keys.renumbered() ? keys.OwnedKeys() : KeysIn({0, model.schema.features}));
  return model;
}

FeaturePenalties PenaltiesInSolverUnits(Comm& comm, const ModelRecord& model) {
  FeaturePenalties penalties = model.by_feature;
  if (penalties.own.empty()) return penalties;
  std::vector<Column> named(penalties.own.size());
  std::ranges::transform(penalties.own, named.begin(), &FeaturePenalties::Own::feature);
  const KeyTable scales = ScalesAt(comm, model, std::move(named));
  const Interval box = MakeConstraint(model.constraint)->bounds().value_or(Interval());
  for (auto scale = scales.values.begin(); auto& [feature, factor, bounds] : penalties.own) {
    bounds = {bounds.low * *scale, bounds.high * *scale};
    ++scale;
    Refuse(bounds.Within(box).width() < 0, "--bounds: those of {} lie outside --constraint {}",
           Shown(model.schema.NameOfFeature(feature)), model.constraint);
  }
  return penalties;
}

void SetFromSlices(ModelRecord& model, Comm& comm, const KeyMap& keys, const Space& space,
                   const Vector& slice) {
  if (!keys.renumbered()) {
    space.sliced() ? model.SetPoint(Span(space.Whole(slice))) : model.SetPoint(Span(slice));
    return model.ToOwnUnits([](Out /*whole_already*/) {});
  }
  Vector intercept;
  space.Free(slice, intercept);
  model.rest.assign(intercept.begin(), intercept.end());
  model.weights = keys.Tabulate(Span(slice), model.outputs);
  model.sliced = comm.size() > 1;
  model.ToOwnUnits([&](Out sums) { space.Total(sums); });
}

void ShareModel(Comm& comm, const KeyMap& keys, bool may_stay_sliced, ModelRecord& model) {
  if (comm.size() == 1) return;
  model.weights.width = static_cast<int>(model.layers().front().outputs);
  BroadcastArray(comm, model.rest);
  model.sliced = keys.renumbered() && may_stay_sliced;
  if (!keys.renumbered()) return BroadcastTable(comm, model.weights);
  if (model.sliced) return;
  Unslice(comm, model.weights);
  Unslice(comm, model.rescaling.scales);
}

Vector SliceOfModel(Comm& comm, const KeyMap& keys, ModelRecord start, const ModelRecord& model) {
  start.rescaling = {.centres = model.rescaling.centres,
                     .standardized = model.rescaling.standardized,
                     .label_centre = model.rescaling.label_centre};
  if (start.rescaling.standardized)
    start.rescaling.scales = ScalesAt(comm, model, start.weights.keys);
  start.ToSolverUnits([&](Out sums) {
    if (start.sliced) comm.AllSum(sums);
  });

  const Shape& owned = keys.owned();
  Vector slice(owned.size());
  const Out free = Span(slice).subspan(owned.penalised_size());
  if (keys.renumbered()) {
    keys.Place(start.WeightsAt(comm, keys.OwnedKeys()), owned.key_size, Span(slice));
    std::copy_n(start.rest.begin(), free.size(), free.begin());
  } else {
    const std::vector<double> point = start.Point();
    std::copy_n(point.begin() + keys.first_owned() * owned.key_size, owned.penalised_size(),
                slice.begin());
    std::copy_n(point.begin() + keys.whole().penalised_size(), free.size(), free.begin());
  }
  return slice;
}

}  // namespace unisum
