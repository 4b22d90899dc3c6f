#pragma once

#include <vector>

#include "methods/adam/adam_steps.h"

namespace unisum {

// Adam's steps on a network of sparse rows, under a smooth penalty, and the mean of its points. A
// key of the first layer moves even in the steps that give it no gradient. Those wait until the key
// is needed, and are then taken one after another while it is in the cache. The arithmetic is the
// same whenever that happens.
class DeferredSteps {
 public:
  // The regulariser is on the network's whole space.
  DeferredSteps(NetworkProblem& network, const Regulariser& regulariser, AdamSteps::Basis basis,
                bool averages);

  void Start(Vector point);

  // Brings some keys up to date, or all of them.
  void CatchUp(Keys keys);
  void CatchUp();

  // Step k, with a gradient whose first layer is 0 but at these keys, which must include the
  // centred ones. The new point has that share in the mean. It leaves the gradient 0.
  void Take(std::int64_t k, double step, double share, Keys keys, Vector& gradient);

  // Each is valid for the later layers, and for the keys that are up to date.
  Vector& point() { return point_; }
  Vector& mean() { return mean_; }
  AdamSteps& adam() { return adam_; }

 private:
  void InParts(std::int64_t keys, FunctionRef<void(Range)> visit) const;
  void ForEachKey(Keys keys, const auto& visit);
  void Coast(Column key);
  void Finish(Range range, double share, Vector& gradient);
  Range WeightsOf(Column key) const { return {key * first_.outputs, (key + 1) * first_.outputs}; }

  AdamSteps adam_;
  Layer first_;
  bool averages_;
  Vector point_;
  Vector mean_;
  std::vector<AveragedAdamRule> history_;  // Since all keys were last up to date.
  std::vector<std::uint8_t> taken_;        // By key: how many of those steps.
};

}  // namespace unisum
