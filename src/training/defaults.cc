#include "training/defaults.h"

#include <algorithm>
#include <cmath>

#include "methods/method_table.h"

namespace unisum {
namespace {

// Twenty epochs, but more if they are few steps, and fewer if they are very many.
double NetworkEpochs(std::int64_t rows, std::int64_t batch_size) {
  constexpr double kFewSteps = 3000;
  constexpr double kManySteps = 100'000;
  const double step = static_cast<double>(batch_size) / static_cast<double>(rows);
  return std::ceil(
      std::clamp(20.0, std::min(kFewSteps * step, 1000.0), std::max(kManySteps * step, 2.0)));
}

}  // namespace

std::int64_t BatchSize(const MethodOptions& options, const Outline& outline) {
  const std::int64_t rows = outline.rows;
  if (options.batch_size == MethodOptions::kFullBatch || outline.family == Family::kComposite)
    return rows;
  // A larger batch allows no longer default step, so small data sets take smaller ones.
  // A network's products and its update are slow on few rows.
  const std::int64_t fallback = outline.family == Family::kNetwork
                                    ? std::clamp<std::int64_t>(rows / 128, 32, 256)
                                    : std::clamp<std::int64_t>(rows / 128, 1, 32);
  return std::min(options.batch_size.value_or(fallback), rows);
}

StoppingOptions WithDefaultBudget(const TrainOptions& options, const Outline& outline) {
  StoppingOptions stopping = options.stopping;
  if (stopping.epochs || stopping.iterations || stopping.max_seconds) return stopping;
  const MethodEntry method = FindMethod(options.method.name, options.problem);
  if (outline.family == Family::kNetwork) {
    stopping.epochs = NetworkEpochs(
        outline.rows, method.Can(kBatches) ? BatchSize(options.method, outline) : outline.rows);
    return stopping;
  }
  // At a kink the gradient need not fall, so a run with no gap may never meet its tolerance.
  const double most = outline.family == Family::kLinear || outline.smooth ? method.default_epochs
                      : outline.convex                                    ? 5000
                                                                          : 100;
  stopping.epochs = std::min(method.default_epochs, most);
  return stopping;
}

}  // namespace unisum
