#pragma once

#include <memory>
#include <vector>

#include "problems/losses/row_losses.h"
#include "problems/network/initialisation.h"
#include "problems/network/network.h"
#include "problems/opaque_problem.h"

namespace unisum {

class HeldFeatures;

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
  NetworkProblem(Comm& comm, const Shard& shard, std::unique_ptr<Loss> loss,
                 std::vector<double> weights, const NetworkPlan& plan);
  // The same function of sparse rows, with only the inputs that this rank holds.
  NetworkProblem(const NetworkProblem& whole, const HeldFeatures& held);

  // What is known before any rows are read.
  static ProblemTraits TraitsFor(bool smooth);

  Vector Origin() const override { return InitialWeights(layers(), standards_, plan_.seed); }
  double DefaultEpochs(double of_method, std::int64_t batch_size) const override;
  double AddGradient(Rows rows, In point, Out gradient, Keys touched) override;
  double SetGradient(Rows rows, In point, double scale, Out gradient) override;
  double AddScaledGradient(Rows rows, In point, double scale, Out gradient);
  double LossFloor(Rows rows) const override { return losses_->Floor(rows); }
  std::vector<MatrixPlace> Matrices() const override;
  NetworkProblem* network() override { return this; }
  void AddCurvatureBound(Rows rows, In direction, Out sum) override;

  const MatrixView& matrix() const { return network_.matrix(); }
  const Layers& layers() const { return plan_.layers; }
  const Standards& standards() const { return standards_; }

 private:
  double Pass(Rows rows, In point, double scale, Network::Sum sum);
  double Curvature(Row row) const;

  NetworkPlan plan_;
  std::shared_ptr<const RowLosses> losses_;
  Standards standards_;
  std::vector<Column> held_indices_;  // Unless the inputs are the shard's own.
  Network network_;
};

}  // namespace unisum
