#include "methods/registers/registers.h"

#include "methods/registers/dense_registers.h"
#include "methods/registers/scaled_registers.h"

namespace unisum {

// This must not depend on the ranks, as a checkpoint has one form or the other.
bool CanScale(const Context& context) {
  const Oracle& oracle = context.oracle;
  if (context.problem.linear() == nullptr || !context.regulariser.radius()) return false;
  if (oracle.batch_size() == oracle.rows()) return false;
  // With one output the rows' entries reach the weights directly, which pays for any batch.
  return oracle.IsSparse(oracle.traits().rank_one ? 1 : oracle.batch_size());
}

std::unique_ptr<Registers> MakeRegisters(const Context& context, Steps steps) {
  if (!CanScale(context)) return std::make_unique<DenseRegisters>(context);
  return std::make_unique<ScaledRegisters>(context, steps, ScaledRegisters::Gradients::kDrawn);
}

}  // namespace unisum
