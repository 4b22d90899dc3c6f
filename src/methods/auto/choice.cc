#include "methods/auto/choice.h"

#include "methods/dense/hessian_root.h"
#include "methods/dual/local_ascent.h"

namespace unisum {
namespace {

// Whether a block of the Hessian on all features costs no more than some twenty passes. Its sketch
// and its factor take about twice their number cubed, in multiply-adds.
bool HasFewFeatures(const Context& context) {
  constexpr double kFreeProducts = 7e8;
  constexpr double kProductsPerValue = 200;
  const auto features = static_cast<double>(context.exchange.map().keys_in_use());
  const auto values = static_cast<double>(context.linear().total_values());
  return 2 * std::pow(features, 3) <=
         kFreeProducts / context.linear().outputs() + kProductsPerValue * values;
}

}  // namespace

const char* NameOf(Route route) {
  constexpr std::array kNames{"dual", "quasi-newton", "proximal-quasi-newton", "newton",
                              "qr-newton"};
  return kNames[static_cast<int>(route)];
}

// Dual steps take few epochs while most of a row lies in light keys. The passes of the primal
// routes depend neither on the keys' loads nor on the workers.
bool SuitsDualSteps(const Context& context) {
  // Tall rows that are mostly in overloaded keys, as one-hot rows are, are slow even on one worker.
  constexpr double kMostOverloadedShare = 0.5;
  // Epochs grow with the mean scaling, and beyond this they outnumber the primal passes.
  constexpr double kMostScaling = 4;

  const Regulariser& regulariser = context.regulariser;
  const KeyMap& keys = context.exchange.map();
  const bool tall = keys.keys_in_use() <= context.oracle.rows();
  if ((tall && HasFewFeatures(context)) || !regulariser.smooth() || !regulariser.uniform() ||
      regulariser.strong_convexity() == 0 || !context.options.method.init.empty())
    return false;
  // With kinks Newton's method is slower still, so it is left for when the dual steps stall.
  if (!context.problem.traits().smooth) return true;
  // Every worker changes every weight of dense rows, so a second one gains nothing.
  if (!context.linear().matrix().sparse()) return PrimalRoute(context) != Route::kQuasiNewton;
  if (!keys.renumbered()) return true;
  const MergeSchedule schedule =
      ScheduleOfMerges(context, TypicalSquare(context.coordinator.comm(), context.linear()));
  return !(tall && schedule.OverloadedShare() > kMostOverloadedShare) &&
         schedule.MeanScaling() <= kMostScaling;
}

Route PrimalRoute(const Context& context) {
  const Regulariser& regulariser = context.regulariser;
  // With no penalty the proof needs the optimum to its last digits.
  if (!regulariser.bounds_the_gap() && HessianRoot::IsCheap(context)) return Route::kExact;
  // Secants say little about a curvature that comes and goes.
  if (context.linear().loss().traits().has_zero_curvature) return Route::kNewton;
  // Without a penalty, nothing but a block on all features tells a small gradient from a small gap.
  if (regulariser.smooth())
    return regulariser.penalises() || HasFewFeatures(context) ? Route::kQuasiNewton
                                                              : Route::kNewton;
  // With few features, coordinate steps on a block settle which bounds are active at little cost.
  if (!regulariser.uniform() && (regulariser.sparsifies() || HasFewFeatures(context)))
    return Route::kProximal;
  // Coordinate steps need a set that bounds each weight by itself.
  return regulariser.sparsifies() && regulariser.lazily_updatable() ? Route::kProximal
                                                                    : Route::kNewton;
}

}  // namespace unisum
