#include "methods/dense/hessian_root.h"
#include "methods/dual/local_ascent.h"
#include "methods/method.h"
#include "methods/method_table.h"
#include "methods/newton/newton.h"
#include "methods/newton/quasi_newton.h"

namespace unisum {
namespace {

// Collective. Dual steps take few epochs while most of a row lies in light keys. The passes of
// Newton's method depend neither on the keys' loads nor on the workers.
bool SuitsDualSteps(const Context& context, bool few_features) {
  // Tall rows that are mostly in overloaded keys, as one-hot rows are, are slow even on one worker.
  constexpr double kMostOverloadedShare = 0.5;
  // Epochs grow with the mean scaling, and beyond this they outnumber Newton's passes.
  constexpr double kMostScaling = 4;

  const Regulariser& regulariser = context.regulariser;
  const KeyMap& keys = context.exchange.map();
  const bool tall = keys.keys_in_use() <= context.oracle.rows();
  if ((few_features && tall) || !regulariser.smooth() || regulariser.strong_convexity() == 0 ||
      !context.options.method.init.empty())
    return false;
  // With kinks Newton's method is slower still, so it is left for when the dual steps stall.
  if (!keys.renumbered() || !context.problem.traits().smooth) return true;
  const MergeSchedule schedule =
      ScheduleOfMerges(context, TypicalSquare(context.coordinator.comm(), context.linear()));
  return !(tall && schedule.OverloadedShare() > kMostOverloadedShare) &&
         schedule.MeanScaling() <= kMostScaling;
}

// Takes the route that suits the shape of the problem, and hands over to Newton's method, which
// suits every shape, if that route turns out slow. With few features, exact directions come last.
class Auto final : public Method {
 public:
  explicit Auto(const Context& context)
      : context_(context),
        parts_(context),
        newton_(context, parts_, Newton::Directions::kIterative) {
    if (HessianRoot::IsAffordable(context))
      exact_.emplace(context, parts_, Newton::Directions::kExact);
    const std::string& asked = context.options.cluster.exchange;
    const bool few_features = parts_.preconditioner.CoversAll();
    prefers_dual_ = asked == "local" || (asked == "auto" && SuitsDualSteps(context, few_features));
    // A checkpoint may be of other workers, or of a release that chose otherwise.
    const std::string& resumed = context.resumed_exchange;
    if (asked == "auto" && !resumed.empty() ? resumed == "local" : prefers_dual_) {
      route_ = &dual_.emplace(context);
    } else if (!context.regulariser.bounds_the_gap() && HessianRoot::IsCheap(context)) {
      route_ = &*exact_;
      starts_exact_ = true;
    } else if (few_features && context.regulariser.smooth() &&
               !context.linear().loss().traits().has_zero_curvature) {
      route_ = &quasi_newton_.emplace(context, parts_);
    }
  }

  void Start(const Vector& point) override {
    if (!context_.space.IsZero(point)) start_ = point;
    route_->Start(point);
  }

  void Step() override {
    if (RouteIsSlow()) HandOver();
    route_->Step();
  }

  const Vector& Result() override { return route_->Result(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    std::optional<ProgressEstimate> estimate = route_->progress_estimate();
    estimate->exhausted &= on_exact() || (route_ == &newton_ && !MayTurnExact());
    return estimate;
  }
  Certifier::DualId dual() const override { return route_->dual(); }
  const char* exchange() const override { return dual_ ? "local" : "sync"; }

  std::vector<std::string> route() const override {
    std::vector<std::string> solvers;
    if (dual_) solvers.emplace_back("dual");
    if (quasi_newton_) solvers.emplace_back("quasi-newton");
    if (handed_over() && !starts_exact_) solvers.emplace_back("newton");
    if (on_exact()) solvers.emplace_back("qr-newton");
    return solvers;
  }

  // Format 1 ran other solvers on several servers. And a lone worker may count features that no row
  // uses, and so not have the route for few of them.
  bool Recognises(State& state) override {
    if (!state.Has("handed_over")) return false;
    if (state.Has("exact")) return exact_.has_value();
    bool was_handed_over = false;
    state("handed_over", was_handed_over);
    return !starts_exact_ && (was_handed_over || route_ != &newton_);
  }

  // The exact route's state has a name of its own, so that no release takes it for another's.
  void Serialize(State& state) override {
    bool was_handed_over = handed_over();
    state("handed_over", was_handed_over)("review_epoch", review_epoch_)("reviewed_gap",
                                                                         reviewed_gap_);
    bool exact = state.loading() ? state.Has("exact") : on_exact();
    if (exact) state("exact", exact);
    if (Method* const later = exact ? &*exact_ : &newton_; was_handed_over && route_ != later) {
      later->Start(context_.space.Zero());
      route_ = later;
    }
    state(exact ? "exact_route" : "route", *route_);
  }

 private:
  bool on_exact() const { return exact_ && route_ == &*exact_; }
  bool handed_over() const { return route_ == &newton_ || on_exact(); }
  bool MayTurnExact() const { return exact_ && context_.options.stopping.tol > 0; }

  // Iterative directions may cost what a whole run of exact ones would.
  bool NewtonIsSlow() const {
    constexpr double kExactSteps = 100;
    constexpr double kLeastEpochs = 2000;

    const int most_struggles = HessianRoot::IsCheap(context_) ? 0 : 5;
    return newton_.progress_estimate()->exhausted || newton_.struggles() > most_struggles ||
           context_.oracle.epochs() > kLeastEpochs + kExactSteps * HessianRoot::Cost(context_);
  }

  // Dual steps must cut the gap by a fair factor each time that the epochs double.
  bool RouteIsSlow() {
    if (handed_over()) return route_ == &newton_ && MayTurnExact() && NewtonIsSlow();
    if (!dual_) return route_->progress_estimate()->exhausted;
    if (!prefers_dual_) return true;
    if (dual_->epochs() < review_epoch_) return false;
    constexpr std::int64_t kMostEpochs = 1024;
    const double gap = dual_->sampled_gap();
    const double last_gap = std::exchange(reviewed_gap_, gap);
    review_epoch_ *= 2;
    return !(gap < last_gap / 2.5) || dual_->epochs() >= kMostEpochs;
  }

  void HandOver() {
    Vector point = route_->Result();
    if (dual_ || handed_over()) {
      const Vector start = start_ ? *start_ : context_.space.Zero();
      if (!(Objective(point) < Objective(start))) point = start;
    }
    route_ = handed_over() ? &*exact_ : &newton_;
    route_->Start(point);
  }

  double Objective(const Vector& point) const { return context_.certifier.Objective(point); }

  const Context& context_;
  SecondOrder parts_;
  Newton newton_;
  std::optional<Newton> exact_;
  std::optional<QuasiNewton> quasi_newton_;
  std::optional<LocalAscent> dual_;
  Method* route_ = &newton_;
  bool prefers_dual_;
  bool starts_exact_ = false;
  std::optional<Vector> start_;  // Unless it is 0.
  std::int64_t review_epoch_ = 8;
  double reviewed_gap_ = kInfinity;
};

}  // namespace

// The routes for problems with no dual, each in a file of its own.
std::unique_ptr<Method> MakeNetworkRoute(const Context& context);
std::unique_ptr<Method> MakeQuadraticRoute(const Context& context);  // For a small one.
std::unique_ptr<Method> MakeRestartedRoute(const Context& context);  // With l1 or a constraint.

std::unique_ptr<Method> MakeAuto(const Context& context) {
  constexpr std::int64_t kMostProbed = 200;
  const ProblemTraits& traits = context.problem.traits();
  if (traits.has_dual) return std::make_unique<Auto>(context);
  if (context.problem.network() != nullptr) return MakeNetworkRoute(context);
  if (traits.quadratic && traits.shape.size() <= kMostProbed) return MakeQuadraticRoute(context);
  if (!traits.smooth) return FindMethod(traits.convex ? "ufgm" : "adam").make(context);
  return context.regulariser.smooth() ? FindMethod("lbfgs").make(context)
                                      : MakeRestartedRoute(context);
}

}  // namespace unisum
