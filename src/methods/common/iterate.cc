#include "methods/common/iterate.h"

#include "methods/common/lazy_iterate.h"
#include "methods/common/register_iterate.h"

namespace unisum {
namespace {

// Whether the steps that a weight misses have a closed form.
bool CanCatchUp(const Regulariser& regulariser, const IterateOptions& options) {
  if (!regulariser.lazily_updatable() || options.has_ball()) return false;
  if (options.projects) return regulariser.smooth() || !regulariser.penalises();
  return options.variate == ControlVariate::kNone || !regulariser.constrained();
}

}  // namespace

std::unique_ptr<Iterate> MakeIterate(const Context& context, const IterateOptions& options) {
  const Oracle& oracle = context.oracle;
  if (!CanScale(context) && oracle.IsSparse(oracle.batch_size()) &&
      CanCatchUp(context.regulariser, options))
    return std::make_unique<LazyIterate>(context, options);
  return std::make_unique<RegisterIterate>(context, options);
}

}  // namespace unisum
