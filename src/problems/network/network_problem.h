#pragma once

#include <memory>
#include <vector>

#include "problems/network/network.h"
#include "problems/network/standards.h"
#include "problems/opaque_problem.h"

namespace unisum {

struct NetworkPlan {
  Layers layers;
  Activation activation = Activation::kRelu;
  bool biases = true;  // Or else they stay 0.
  std::uint64_t seed = 0;
  int threads = 1;
};

// f_i = weight_i * loss(target_i, the network's scores for row i), with weights whose mean is 1.
class NetworkProblem final : public OpaqueProblem {
 public:
  // Collective. `weights` may be empty, for all ones. The shard must outlive the problem.
  NetworkProblem(Team& team, const Shard& shard, std::unique_ptr<Loss> loss,
                 std::vector<double> weights, const NetworkPlan& plan);

  void Origin(std::span<double> point) const override;
  double AddGradient(Rows rows, std::span<const double> point, std::span<double> gradient,
                     std::span<const Column> touched) override;
  // The same, but sets the gradient to `scale` times the sum.
  double SetGradient(Rows rows, std::span<const double> point, double scale,
                     std::span<double> gradient);
  double LossFloor(Rows rows) const override;
  void AddCurvatureBound(Rows rows, std::span<const double> direction,
                         std::span<double> sum) override;

  const Layers& layers() const { return plan_.layers; }
  const Standards& standards() const { return standards_; }

 private:
  double Pass(Rows rows, std::span<const double> point, double scale, Network::Sum sum);
  double Curvature(Row row) const;
  double weight(Row row) const { return weights_.empty() ? 1 : weights_[row]; }

  NetworkPlan plan_;
  std::unique_ptr<Loss> loss_;
  std::vector<double> targets_;
  std::vector<double> weights_;
  Standards standards_;
  Network network_;
};

}  // namespace unisum
