#include "unisum/minimize.h"

#include <algorithm>
#include <cmath>

#include "formulation/formulation.h"
#include "options/option.h"
#include "oracle/mean_loss.h"
#include "problems/user_problem.h"
#include "support/refuse.h"
#include "training/solve.h"

namespace unisum {
namespace {

Summary MinimizeAny(Comm& comm, const auto& sum, In start, const TrainOptions& options,
                    const Callbacks& callbacks, Out buffers = {}) {
  const RankMeter meter(comm);
  const ProblemOptions& given = options.problem;

  Refuse(
      !given.loss.empty() || !given.class_weight.empty() || !given.hidden.empty() ||
          !given.kind.empty() || given.chooses_l2,
      "a program's own sum takes only numbers for l2 and l1, and a constraint from the problem's "
      "options");
  const std::unique_ptr<Problem> problem = MakeUserProblem(comm, sum, start, given.constraint);
  Validate(options, problem->traits());
  const ModelRecord model{.schema = {.features = std::ssize(start)},
                          .loss = kUserSum,
                          .l2 = given.l2.value_or(0),
                          .l1 = given.l1.value_or(0),
                          .constraint = given.constraint,
                          .has_intercept = false};
  const auto identify = [&] {
    Settings settings{
        {"number of rows", std::to_string(problem->traits().rows)},
        {"number of unpenalised coordinates", std::to_string(sum.properties.unpenalised)},
        {"identity", sum.properties.identity}};
    if (!buffers.empty()) settings["size of the buffers"] = std::to_string(buffers.size());
    return settings;
  };
  KeyMap keys = MapWholeModel(comm, problem->traits().shape, options.cluster);
  return Solve({.comm = comm,
                .keys = keys,
                .problem = *problem,
                .model = model,
                .options = options,
                .callbacks = callbacks,
                .meter = meter,
                .identify = identify,
                .buffers = buffers});
}

GradientCheck Compared(const MeanLoss& loss, Vector point) {
  constexpr Eigen::Index kMostTried = 200;
  Vector gradient(point.size());
  loss(point, &gradient);
  GradientCheck worst{.error = -1};
  double largest = gradient.lpNorm<Eigen::Infinity>();
  const Eigen::Index tried = std::min(point.size(), kMostTried);
  for (Eigen::Index i = 0; i < tried; ++i) {
    const Eigen::Index j = tried > 1 ? i * (point.size() - 1) / (tried - 1) : 0;
    const double centre = point[j];
    const double nudge = 1e-5 * std::max(std::abs(centre), 0.1);
    const auto at = [&](double value) {
      point[j] = value;
      return loss(point);
    };
    const double measured = (at(centre + nudge) - at(centre - nudge)) / (2 * nudge);
    point[j] = centre;
    largest = std::max(largest, std::abs(measured));
    const double error = std::abs(measured - gradient[j]);
    if (!(error <= worst.error) && !std::isnan(worst.error))
      worst = {error, j, gradient[j], measured};
  }
  if (largest > 0) worst.error /= largest;
  return worst;
}

GradientCheck CheckAny(Comm& comm, const auto& sum, In point) {
  const std::unique_ptr<Problem> problem = MakeUserProblem(comm, sum, point, /*constraint=*/"");
  Coordinator coordinator(comm);
  const KeyMap keys(comm, problem->traits().shape, 1);
  Exchange exchange(comm, keys);
  const MeanLoss loss(coordinator, exchange, *problem);
  GradientCheck result;
  coordinator.Run([&] { result = Compared(loss, AsVector(point)); });
  BroadcastValues(comm, result);
  return result;
}

}  // namespace

Summary Minimize(const Cluster& cluster, const FiniteSum& sum, In start,
                 const TrainOptions& options, const Callbacks& callbacks) {
  return MinimizeAny(cluster.team(), sum, start, options, callbacks, sum.buffers);
}

Summary Minimize(const Cluster& cluster, const CompositeSum& sum, In start,
                 const TrainOptions& options, const Callbacks& callbacks) {
  return MinimizeAny(cluster.team(), sum, start, options, callbacks);
}

GradientCheck CheckGradient(const Cluster& cluster, const FiniteSum& sum, In point) {
  return CheckAny(cluster.team(), sum, point);
}

GradientCheck CheckGradient(const Cluster& cluster, const CompositeSum& sum, In point) {
  return CheckAny(cluster.team(), sum, point);
}

}  // namespace unisum
