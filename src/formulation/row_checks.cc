#include "formulation/row_checks.h"

#include <fmt/format.h>

#include "problems/losses/loss.h"
#include "support/refuse.h"

namespace unisum {
namespace {

std::string WhatItTakes(const LossTraits& traits) {
  const auto [low, high] = traits.labels;
  if (high < kInfinity) return fmt::format("takes only those from {} to {}", low, high);
  if (traits.takes_least_label) return fmt::format("takes none below {}", low);
  return fmt::format("takes only those above {}; for amounts that may be 0, use --loss tweedie:1.5",
                     low);
}

}  // namespace

void CheckLabels(Comm& comm, const Shard& shard, const std::string& loss) {
  struct Sighting {
    std::int64_t row;
    double label;
  };
  const LossTraits traits = TraitsOfLoss(loss);
  if (traits.labels.low == -kInfinity) return;
  Sighting mine{shard.total_rows, 0};
  for (std::int64_t place = std::ssize(shard.labels) - 1; place >= 0; --place) {
    if (shard.Exposed(place) && !traits.Takes(shard.labels[place]))
      mine = {shard.deal.Number(place), shard.labels[place]};
  }
  const Sighting first = std::ranges::min(FromAllRanks(comm, mine), {}, &Sighting::row);
  Refuse(first.row < shard.total_rows,
         "{}: row {} (counting from 1) has the label {}, but --loss {} {}", shard.source,
         first.row + 1, first.label, loss, WhatItTakes(traits));
}

void CheckShifts(const Shard& shard, const ModelRecord& model) {
  for (const Attribute& attribute : kShiftAttributes) {
    Refuse((model.schema.*attribute.shift).used && !shard.has[attribute],
           "{}: the model was trained with an {}, so these rows need theirs", shard.source,
           attribute.name);
    if (!shard.has[attribute]) continue;
    Refuse(!model.has_loss(), "{} does not apply to --problem {}", attribute.option(), model.loss);
    Refuse(model.outputs > 1,
           "{} needs a single score, but the {} loss has one for each of {} classes; if the labels "
           "are counts, give --loss poisson",
           attribute.option(), model.loss, model.outputs);
  }
}

}  // namespace unisum
