#pragma once

#include <memory>
#include <optional>

#include "data/shard.h"
#include "oracle/mean_loss.h"
#include "problems/space.h"
#include "storage/model_record.h"

namespace unisum {

// A model's loss on rows that it is not trained on. As in Evaluate, a row whose label is none of
// the model's classes is left out. Constructed on every rank.
class HeldOut {
 public:
  // Collective. Throws InputError if the rows were not read like the model's.
  HeldOut(Coordinator& coordinator, Exchange& exchange, const Space& space, Shard shard,
          const ModelRecord& model, int threads);
  HeldOut(const HeldOut&) = delete;
  HeldOut& operator=(const HeldOut&) = delete;

  // For the servers, each with its slice of a point.
  double MeanLossAt(const Vector& point);

 private:
  Totals AnswerByLookup(In intercept, Out /*out*/);

  Coordinator& coordinator_;
  const KeyMap& keys_;
  const Space& space_;
  Shard shard_;  // With the model's classes; the matrix is shared.
  std::unique_ptr<Problem> problem_;
  std::optional<MeanLoss> mean_loss_;

  // These rows use other keys than a renumbered map has, so their weights are looked up.
  std::optional<CompactMatrix> compact_;
  std::optional<KeyLookup> lookup_;
  In slice_;
  Query<> by_lookup_{coordinator_, this, &HeldOut::AnswerByLookup};
};

}  // namespace unisum
