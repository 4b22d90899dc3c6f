#include "problems/network/network_problem.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "problems/network/held_features.h"

namespace unisum {
namespace {

constexpr double kNudge = 1e-3;  // Far enough for differences in single precision.

ProblemTraits TraitsOf(std::int64_t rows, const LossTraits& loss, const NetworkPlan& plan) {
  ProblemTraits traits =
      NetworkProblem::TraitsFor(loss.smooth && plan.activation == Activation::kElu);
  traits.shape = {plan.layers.coordinates(), 1, plan.layers.weights()};
  traits.rows = rows;
  return traits;
}

NetworkPlan PlanOn(const HeldFeatures& held, NetworkPlan plan) {
  plan.layers = plan.layers.On(std::ssize(held.features()));
  return plan;
}

Standards StandardsOn(const HeldFeatures& held, const Standards& whole) {
  Standards standards{{}, whole.nonzeros_per_row, whole.scores};
  for (const Column feature : held.features())
    standards.features.push_back(whole.features[feature]);
  return standards;
}

MatrixView MatrixOn(const HeldFeatures& held, MatrixView matrix, std::vector<Column>& indices) {
  indices.assign(matrix.indices, matrix.indices + matrix.stored_values());
  for (Column& index : indices) index = held.NumberOf(index);
  matrix.columns = std::ssize(held.features());
  matrix.indices = indices.data();
  return matrix;
}

}  // namespace

ProblemTraits NetworkProblem::TraitsFor(bool smooth) {
  return {
      .name = "a network",
      .not_convex = "lacks",
      .smooth = smooth,
      .convex = false,
      .costly_gradient = true,
      .sets_gradient = true,
      .smoothness = SmoothnessSource::kBatches,
      .defaults = {.stochastic = true,
                   .smallest_batch = 32,  // The products and the update are slow on fewer rows.
                   .largest_batch = 256,
                   .shortest_epoch = 200,  // It needs hundreds of long steps, however few its rows.
                   .adam_step = 1e-3,
                   .favours_late_points = true,  // The early ones lie far away, and spoil the mean.
                   // Its steps are mostly noise, and there they are AdaGrad's over sqrt(2).
                   .diameter_stretch = std::numbers::sqrt2}};
}

NetworkProblem::NetworkProblem(Comm& comm, const Shard& shard, std::unique_ptr<Loss> loss,
                               std::vector<double> weights, const NetworkPlan& plan)
    : OpaqueProblem(TraitsOf(shard.total_rows, loss->traits(), plan), shard.deal, kNudge),
      plan_(plan),
      losses_(std::make_shared<RowLosses>(shard, std::move(loss), std::move(weights))),
      standards_(MeasureStandards(comm, shard, *losses_, plan.biases, plan.threads)),
      network_(shard.matrix, plan.layers, plan.activation, plan.threads) {}

NetworkProblem::NetworkProblem(const NetworkProblem& whole, const HeldFeatures& held)
    : OpaqueProblem(
          TraitsOf(whole.traits().rows, whole.losses_->loss().traits(), PlanOn(held, whole.plan_)),
          whole.deal(), kNudge),
      plan_(PlanOn(held, whole.plan_)),
      losses_(whole.losses_),
      standards_(StandardsOn(held, whole.standards_)),
      network_(MatrixOn(held, whole.matrix(), held_indices_), plan_.layers, plan_.activation,
               plan_.threads) {}

// Twenty epochs, but more if they are few steps, and fewer if they are very many.
double NetworkProblem::DefaultEpochs(double /*of_method*/, std::int64_t batch_size) const {
  constexpr double kFewSteps = 3000;
  constexpr double kManySteps = 100'000;
  const double step = static_cast<double>(batch_size) / static_cast<double>(traits().rows);
  return std::ceil(
      std::clamp(20.0, std::min(kFewSteps * step, 1000.0), std::max(kManySteps * step, 2.0)));
}

std::vector<MatrixPlace> NetworkProblem::Matrices() const {
  std::vector<MatrixPlace> matrices;
  for (const Layer& layer : layers())
    matrices.push_back({layer.first_weight, layer.inputs, layer.outputs});
  return matrices;
}

double NetworkProblem::AddGradient(Rows rows, In point, Out gradient, Keys /*touched*/) {
  return AddScaledGradient(rows, point, 1, gradient);
}

double NetworkProblem::AddScaledGradient(Rows rows, In point, double scale, Out gradient) {
  return Pass(rows, point, scale, {gradient, /*adds=*/true, plan_.biases});
}

double NetworkProblem::SetGradient(Rows rows, In point, double scale, Out gradient) {
  return Pass(rows, point, scale, {gradient, /*adds=*/false, plan_.biases});
}

double NetworkProblem::Pass(Rows rows, In point, double scale, Network::Sum sum) {
  const auto slopes = [&](std::int64_t i, double* values) {
    const double share = losses_->weight(rows[i]);
    const double loss = (*losses_)[rows[i]].Evaluate(values, values);
    for (int k = 0; k < losses_->loss().outputs(); ++k) values[k] *= scale * share;
    return share * loss;
  };
  return network_.Pass(rows, point, slopes, sum);
}

// What a step should reckon with. A loss with bounded slopes is mostly flatter than its bound, and
// forgives a step that is too long. A kink is spread over the scale of the scores.
double NetworkProblem::Curvature(Row row) const {
  const LossTraits& traits = losses_->loss().traits();
  const double bound = losses_->weight(row) * (*losses_)[row].CurvatureBound();
  if (!traits.smooth) return bound / standards_.scores.scale;
  return traits.unbounded_gradient ? bound : bound / 4;
}

// Gauss and Newton's J' C J at the origin, with J direction from a difference of scores. Unlike a
// difference of gradients, that does not jump at the kinks of ReLU.
void NetworkProblem::AddCurvatureBound(Rows rows, In direction, Out sum) {
  const Vector origin = Origin();
  double widest = 1;  // A weight's move is magnified by its feature.
  for (const Standard& feature : standards_.features) {
    widest = std::max(widest, std::abs(feature.centre) + feature.scale);
  }
  const double distance = kNudge / widest;
  const Vector nudged = origin + distance * AsVector(direction);
  const std::vector<double> moved = network_.Scores(rows, Span(nudged));
  const int outputs = losses_->loss().outputs();
  const auto slopes = [&](std::int64_t i, double* values) {
    for (int k = 0; k < outputs; ++k) {
      values[k] = Curvature(rows[i]) * (moved[i * outputs + k] - values[k]) / distance;
    }
    return 0.0;
  };
  network_.Pass(rows, Span(origin), slopes, {sum, /*adds=*/true, plan_.biases});
}

}  // namespace unisum
