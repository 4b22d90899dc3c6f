#include "problems/network/network_problem.h"

#include <algorithm>
#include <cmath>

#include "problems/losses/targets.h"
#include "support/random.h"

namespace unisum {
namespace {

constexpr double kNudge = 1e-3;  // Far enough for differences in single precision.

Outline OutlineOf(const Shard& shard, const LossTraits& loss, const NetworkPlan& plan) {
  return {.family = Family::kNetwork,
          .shape = {plan.layers.coordinates(), 1, plan.layers.weights()},
          .rows = shard.total_rows,
          .smooth = loss.smooth && plan.activation == Activation::kElu,
          .convex = false};
}

}  // namespace

NetworkProblem::NetworkProblem(Team& team, const Shard& shard, std::unique_ptr<Loss> loss,
                               std::vector<double> weights, const NetworkPlan& plan)
    : OpaqueProblem(OutlineOf(shard, loss->traits(), plan), shard.deal, kNudge),
      plan_(plan),
      loss_(std::move(loss)),
      targets_(loss_->traits().classifies ? ClassNumbers(shard.labels, shard.classes)
                                          : shard.labels),
      weights_(std::move(weights)),
      standards_(
          MeasureStandards(team, shard, loss_->traits(), weights_, plan.biases, plan.threads)),
      network_(shard.matrix, plan.layers, plan.activation, plan.threads) {}

// LeCun's weights, uniform with the variance 1 / inputs, for standardised features and scores.
void NetworkProblem::Origin(std::span<double> point) const {
  const Draws draws(plan_.seed, Purpose::kFirstWeights, 0);
  for (const Layer& layer : layers()) {
    const Standard output = &layer == &layers().back() ? standards_.scores : Standard{};
    const std::span<double> biases = point.subspan(layer.first_bias, layer.outputs);
    std::ranges::fill(biases, output.centre);
    for (std::int64_t j = 0, place = layer.first_weight; j < layer.inputs; ++j) {
      const Standard input =
          &layer == &layers().front() ? standards_.features[j] : Standard{.varies = true};
      const double reach =
          std::sqrt(3 / static_cast<double>(layer.inputs)) * output.scale / input.scale;
      for (double& bias : biases) {
        point[place] = input.varies ? reach * (2 * draws.Uniform(place) - 1) : 0;
        bias -= input.centre * point[place++];
      }
    }
  }
}

double NetworkProblem::AddGradient(Rows rows, std::span<const double> point,
                                   std::span<double> gradient,
                                   std::span<const Column> /*touched*/) {
  return Pass(rows, point, 1, {gradient, /*adds=*/true, plan_.biases});
}

double NetworkProblem::SetGradient(Rows rows, std::span<const double> point, double scale,
                                   std::span<double> gradient) {
  return Pass(rows, point, scale, {gradient, /*adds=*/false, plan_.biases});
}

double NetworkProblem::Pass(Rows rows, std::span<const double> point, double scale,
                            Network::Sum sum) {
  const auto slopes = [&](std::int64_t i, double* values) {
    const double share = weight(rows[i]);
    const double loss = loss_->Evaluate(targets_[rows[i]], values, values);
    for (int k = 0; k < loss_->outputs(); ++k) values[k] *= scale * share;
    return share * loss;
  };
  return network_.Pass(rows, point, slopes, sum);
}

// The least value of a loss is -loss*(0).
double NetworkProblem::LossFloor(Rows rows) const {
  if (!loss_->traits().log_link) return 0;
  const double flat = 0;
  double sum = 0;
  for (const Row row : rows) sum -= weight(row) * loss_->Conjugate(targets_[row], &flat);
  return sum;
}

// What a step should reckon with. A loss with bounded slopes is mostly flatter than its bound, and
// forgives a step that is too long. A kink is spread over the scale of the scores.
double NetworkProblem::Curvature(Row row) const {
  const LossTraits& traits = loss_->traits();
  if (traits.log_link) return weight(row) * std::max(1.0, targets_[row]);
  const double bound = weight(row) * traits.curvature_bound;
  if (!traits.smooth) return bound / standards_.scores.scale;
  return traits.unbounded_gradient ? bound : bound / 4;
}

// Gauss and Newton's J' C J at the origin, with J direction from a difference of scores. Unlike a
// difference of gradients, that does not jump at the kinks of ReLU.
void NetworkProblem::AddCurvatureBound(Rows rows, std::span<const double> direction,
                                       std::span<double> sum) {
  Vector origin(outline().shape.size());
  Origin(Span(origin));
  double widest = 1;  // A weight's move is magnified by its feature.
  for (const Standard& feature : standards_.features) {
    widest = std::max(widest, std::abs(feature.centre) + feature.scale);
  }
  const double distance = kNudge / widest;
  const Vector nudged = origin + distance * AsVector(direction);
  const std::vector<double> moved = network_.Scores(rows, Span(nudged));
  const int outputs = loss_->outputs();
  const auto slopes = [&](std::int64_t i, double* values) {
    for (int k = 0; k < outputs; ++k) {
      values[k] = Curvature(rows[i]) * (moved[i * outputs + k] - values[k]) / distance;
    }
    return 0.0;
  };
  network_.Pass(rows, Span(origin), slopes, {sum, /*adds=*/true, plan_.biases});
}

}  // namespace unisum
