#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "methods/common/smoothness.h"

namespace unisum {

// Step k = 1, 2, ... has the length A k^-B, from --step A and --step-decay B.
class StepSchedule {
 public:
  // When neither option is given: A, or A / sqrt(1 + epochs) if the gradients are noisy.
  enum class Default : std::uint8_t { kConstant, kRootOfEpochs };

  StepSchedule(const Context& context, Default fallback)
      : context_(context), options_(context.options.method), oracle_(context.oracle) {
    const bool noisy = oracle_.batch_size() < oracle_.rows() || !oracle_.traits().smooth;
    fades_ = fallback == Default::kRootOfEpochs && noisy && !options_.step && !options_.step_decay;
  }

  bool fades() const { return fades_; }

  // `fallback` works out A if it is not given.
  void Start(FunctionRef<double()> fallback) {
    first_ = options_.step ? *options_.step : fallback();
    if (!fades_ || !context_.calibration.constants || !oracle_.traits().smooth) return;
    // The step fades for the noise alone, so the epochs count by the rows' share of L_b.
    const SmoothnessTerms terms = BatchSmoothnessTerms(context_);
    pace_ = terms.rows / (terms.whole + terms.rows);
    // Under l1 or a constraint noise shifts the points' mean, so only shorter steps calm it.
    constexpr double kHaste = 16;  // They are a quarter as long in the end.
    if (!context_.regulariser.smooth()) pace_ *= kHaste;
  }

  double operator()(std::int64_t k) const {
    if (options_.step_decay) return first_ * std::pow(k, -*options_.step_decay);
    const std::int64_t epoch =
        std::max(oracle_.batches_per_epoch(), context_.defaults().shortest_epoch);
    const double epochs = static_cast<double>(k - 1) / static_cast<double>(epoch);
    return fades_ ? first_ / std::sqrt(1 + pace_ * epochs) : first_;
  }

  // The power of k that a default mean weighs x_k by. A mean lags, so with little noise to calm it
  // should be of the late points alone.
  double lateness() const {
    constexpr double kMostLateness = 8;  // It lags by a tenth of the steps.
    return std::clamp(1 / std::sqrt(pace_), 1.0, kMostLateness);
  }

  void Serialize(State& state) {
    state("first", first_);
    if (!state.loading() || state.Has("pace")) state("pace", pace_);
  }

 private:
  const Context& context_;
  const MethodOptions& options_;
  Oracle& oracle_;
  bool fades_ = false;
  double first_ = 0;
  double pace_ = 1;
};

}  // namespace unisum
