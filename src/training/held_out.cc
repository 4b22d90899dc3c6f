#include "training/held_out.h"

#include <fmt/format.h>

#include "problems/targets.h"
#include "training/make_problem.h"
#include "training/weights.h"
#include "unisum/errors.h"

namespace unisum {

HeldOut::HeldOut(Team& team, Shard shard, const ModelRecord& model, int threads)
    : shard_(std::move(shard)) {
  if (shard_.schema.features != model.schema.features) {
    throw InputError(fmt::format("{}: has {} features, but the training data have {}",
                                 shard_.source, shard_.schema.features, model.schema.features));
  }
  if (auto rescaled = Rescaled(team, shard_, model.rescaling)) shard_ = std::move(*rescaled);
  std::vector<double> weights = RelativeWeights(team, shard_);
  shard_.classes = model.classes;
  if (!model.classes.empty()) {
    const std::vector<double> numbers = ClassNumbers(shard_.labels, model.classes);
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (numbers[i] >= 0) continue;
      shard_.labels[i] = model.classes.front().value;
      weights[i] = 0;
    }
  }
  ScaleToMeanOne(team, shard_, weights);
  problem_ = MakeProblem(team, shard_, model, {.weights = std::move(weights), .threads = threads});
}

}  // namespace unisum
