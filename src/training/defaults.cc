#include "training/defaults.h"

#include <algorithm>

namespace unisum {

std::int64_t BatchSize(const MethodOptions& options, const Outline& outline) {
  const std::int64_t rows = outline.rows;
  if (options.batch_size == MethodOptions::kFullBatch || outline.family == Family::kComposite)
    return rows;
  // A larger batch allows no longer default step, so small data sets take smaller ones.
  const std::int64_t fallback = std::clamp<std::int64_t>(rows / 128, 1, 32);
  return std::min(options.batch_size.value_or(fallback), rows);
}

StoppingOptions WithDefaultBudget(StoppingOptions stopping, const MethodEntry& method,
                                  const Outline& outline) {
  if (stopping.epochs || stopping.iterations || stopping.max_seconds) return stopping;
  // At a kink the gradient need not fall, so a run with no gap may never meet its tolerance.
  const double most = outline.family == Family::kLinear || outline.smooth ? method.default_epochs
                      : outline.convex                                    ? 5000
                                                                          : 100;
  stopping.epochs = std::min(method.default_epochs, most);
  return stopping;
}

}  // namespace unisum
