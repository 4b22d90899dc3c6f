#pragma once

#include "methods/common/iterate.h"

namespace unisum {

// An iterate whose weights are brought up to date only when a batch touches them.
//
// Between touches a weight follows x = shrink(x - step * variate, step * kink) / (1 + step *
// curvature). Write x = scale * u, where `scale` is the product of the divisors so far, and let
// `time` grow by step / scale. Then u moves linearly in time until it meets 0, so any number of
// steps, and their share of the average, can be made up at once from a log of running sums.
class LazyIterate final : public Iterate, public SparseIterate {
 public:
  LazyIterate(const Context& context, const IterateOptions& options);

  void Start(const Vector& point, double average_weight) override;
  void SetVariate(const Vector& variate) override;
  void Draw(Oracle::SummandId summand) override;
  double SquaredGradient() override;
  void Advance(double step, double average_weight) override;
  double Distance() override;
  const Vector& Refresh(Keys keys) override;
  void Place(Keys keys, const Vector& next, double step, double average_weight) override;
  const Vector& Point() override;
  const Vector& Result() override;
  void Serialize(State& state) override;

  const Vector& variate() const { return variate_; }
  double total_weight() const { return total_weight_; }

 private:
  // One weight as of some tick, with the sum of a * x up to it.
  struct Weight {
    double u;
    double sum;
  };

  Weight Stored(std::int64_t j) const { return {u_[j], averages_ ? sums_[j] : 0}; }
  Weight CatchUp(Weight weight, double variate, std::int64_t from) const;
  Weight Current(std::int64_t key, std::int64_t j) const;
  // Calls visit(key, coordinate) for every penalised coordinate.
  void ForEachWeight(const auto& visit) const;
  void Store(std::int64_t j, Weight weight);
  double Tick(double step, double average_weight);
  // Sets each touched weight to weight(j), and each free coordinate to free(j), as of this tick.
  template <class NewWeight, class NewFree>
  void Update(Keys keys, double average_weight, const NewWeight& weight, const NewFree& free);
  void Settle();
  const Vector& WithinBounds();

  Oracle& oracle_;
  const Space& space_;
  Shape shape_;
  WeightPenalty penalty_;
  double intercept_step_;
  IterateOptions options_;
  bool averages_;
  bool has_variate_;
  bool idles_;  // Untouched weights need nothing but the common scale.

  Vector start_;  // For a method with a diameter.
  Vector u_;      // The free coordinates are not scaled, and always up to date.
  Vector sums_;
  Vector variate_;
  Vector ticks_seen_;  // By key.
  // The log, by tick. The average weighs a step's point by a.
  Vector time_;
  Vector mass_;    // The running sum of a * scale.
  Vector moment_;  // The running sum of a * scale * time.
  std::int64_t now_ = 0;
  double scale_ = 1;
  double total_weight_ = 0;

  Keys keys_;         // The last batch's.
  Vector point_;      // Up to date at the last batch's keys.
  Vector batch_sum_;  // All zero between steps.
};

}  // namespace unisum
