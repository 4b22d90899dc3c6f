// Between a model and the servers' slices of a solver's point.
#pragma once

#include "problems/space.h"
#include "storage/model_record.h"

namespace unisum {

// Collective: the model, with the scales of the keys that this rank will have the weights of.
ModelRecord WithOwnScales(Comm& comm, const KeyMap& keys, ModelRecord model);

// Collective: with the bounds in a solver's units. Throws InputError if any lie outside the model's
// constraint.
FeaturePenalties PenaltiesInSolverUnits(Comm& comm, const ModelRecord& model);

// For the servers. With a renumbered map and several ranks, the model is left sliced.
void SetFromSlices(ModelRecord& model, Comm& comm, const KeyMap& keys, const Space& space,
                   const Vector& slice);

// Collective, after that: every rank gets the model, or keeps its slice if that is allowed.
void ShareModel(Comm& comm, const KeyMap& keys, bool may_stay_sliced, ModelRecord& model);

// Collective: this rank's slice of `start`, in the units of a solver of `model`.
Vector SliceOfModel(Comm& comm, const KeyMap& keys, ModelRecord start, const ModelRecord& model);

}  // namespace unisum
