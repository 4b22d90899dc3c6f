#include "training/held_out.h"

#include "data/schema.h"
#include "formulation/formulation.h"
#include "formulation/row_checks.h"
#include "formulation/row_weights.h"
#include "support/refuse.h"

namespace unisum {

HeldOut::HeldOut(Coordinator& coordinator, Exchange& exchange, const Space& space, Shard shard,
                 const ModelRecord& model, int threads)
    : coordinator_(coordinator), keys_(exchange.map()), space_(space), shard_(std::move(shard)) {
  Comm& comm = coordinator.comm();
  Refuse(shard_.schema.features != model.schema.features,
         "{}: has {} features, but the training data have {}", shard_.source,
         shard_.schema.features, model.schema.features);
  CheckShifts(shard_, model);
  if (model.has_loss()) CheckLabels(comm, shard_, model.loss);
  if (auto rescaled = Rescaled(comm, shard_, model.rescaling)) shard_ = std::move(*rescaled);
  std::vector<double> weights = RelativeWeights(comm, shard_);
  shard_.classes = model.classes;
  if (!model.classes.empty()) {
    const std::vector<double> numbers = ClassNumbers(shard_.labels, model.classes);
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (numbers[i] >= 0) continue;
      shard_.labels[i] = model.classes.front().value;
      weights[i] = 0;
    }
  }
  ScaleToMeanOne(comm, shard_, weights);

  ProblemParts parts{.weights = std::move(weights), .threads = threads};
  if (keys_.renumbered()) {
    parts.renumbered = compact_.emplace(shard_.matrix, threads).view();
    lookup_.emplace(comm, keys_.OwnedKeys(), compact_->KeysOfColumns(), model.schema.features);
  }
  problem_ = MakeProblem(comm, shard_, model, std::move(parts));
  if (!lookup_) mean_loss_.emplace(coordinator, exchange, *problem_);
}

double HeldOut::MeanLossAt(const Vector& point) {
  if (mean_loss_) return (*mean_loss_)(point);
  Vector intercept;
  space_.Free(point, intercept);
  slice_ = Span(point);
  return by_lookup_({}, Span(intercept))[0] / static_cast<double>(shard_.total_rows);
}

Totals HeldOut::AnswerByLookup(In intercept, Out /*out*/) {
  std::vector<double> point = (*lookup_)(keys_.Tabulate(slice_, keys_.whole().key_size));
  point.insert(point.end(), intercept.begin(), intercept.end());
  return {problem_->AddGradient(problem_->rows(), point, {}, {})};
}

}  // namespace unisum
