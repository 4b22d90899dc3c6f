#include "methods/auto/choice.h"
#include "methods/coordinate/proximal_quasi_newton.h"
#include "methods/dense/hessian_root.h"
#include "methods/dual/local_ascent.h"
#include "methods/method.h"
#include "methods/method_table.h"
#include "methods/newton/newton.h"
#include "methods/newton/quasi_newton.h"

namespace unisum {
namespace {

// Takes the route that suits the shape of the problem. If that turns out slow it hands over to the
// next, and at last to Newton's method, which suits every shape. With few features, exact
// directions come after that.
class Auto final : public Method {
 public:
  explicit Auto(const Context& context)
      : context_(context),
        parts_(context),
        newton_(context, parts_, Newton::Directions::kIterative),
        primal_(PrimalRoute(context)) {
    if (HessianRoot::IsAffordable(context))
      exact_.emplace(context, parts_, Newton::Directions::kExact);
    if (primal_ == Route::kQuasiNewton) descent_ = std::make_unique<QuasiNewton>(context, parts_);
    if (primal_ == Route::kProximal)
      descent_ = std::make_unique<ProximalQuasiNewton>(context, parts_);
    const std::string& asked = context.options.cluster.exchange;
    prefers_dual_ = asked == "local" || (asked == "auto" && SuitsDualSteps(context));
    // A checkpoint may be of other workers, or of a release that chose otherwise.
    const std::string& resumed = context.resumed_exchange;
    if (asked == "auto" && !resumed.empty() ? resumed == "local" : prefers_dual_)
      dual_.emplace(context);
    route_ = dual_ ? Route::kDual : primal_;
  }

  void Start(const Vector& point) override {
    if (!context_.space.IsZero(point)) start_ = point;
    solver().Start(point);
  }

  void Step() override {
    if (RouteIsSlow()) HandOver();
    solver().Step();
  }

  const Vector& Result() override { return solver().Result(); }

  std::optional<ProgressEstimate> progress_estimate() const override {
    std::optional<ProgressEstimate> estimate = solver().progress_estimate();
    estimate->exhausted &= route_ == Route::kExact || (route_ == Route::kNewton && !MayTurnExact());
    return estimate;
  }
  Certifier::DualId dual() const override { return solver().dual(); }
  const char* exchange() const override { return dual_ ? "local" : "sync"; }

  std::vector<std::string> route() const override {
    std::vector<std::string> solvers;
    for (Route route = dual_ ? Route::kDual : primal_;; route = After(route)) {
      solvers.emplace_back(NameOf(route));
      if (route >= route_) return solvers;
    }
  }

  // Format 1 ran other solvers on several servers, and an earlier form of the quasi-Newton route.
  bool Recognises(State& state) override {
    if (!state.Has("handed_over")) return false;
    switch (SavedRoute(state)) {
      case Route::kDual:
        return dual_.has_value();
      case Route::kNewton:
        return primal_ != Route::kExact;
      case Route::kExact:
        return exact_.has_value();
      default:
        return descent_ != nullptr;
    }
  }

  // A route that format 1 lacks keeps its state under a name of its own, so that no release takes
  // it for another's.
  void Serialize(State& state) override {
    if (const Route saved = state.loading() ? SavedRoute(state) : route_; saved != route_) {
      route_ = saved;
      solver().Start(context_.space.Zero());
    }
    bool handed_over = route_ >= Route::kNewton;
    state("handed_over", handed_over)("review_epoch", review_epoch_)("reviewed_gap", reviewed_gap_);
    if (route_ == Route::kDual || route_ == Route::kNewton) {
      state("route", solver());
      return;
    }
    bool is_there = true;
    const std::string name = route_ == Route::kExact ? "exact" : "descent";
    state(name, is_there)(name + "_route", solver());
  }

 private:
  const Method& solver() const {
    if (route_ == Route::kDual) return *dual_;
    if (route_ == Route::kNewton) return newton_;
    if (route_ == Route::kExact) return *exact_;
    return *descent_;
  }
  Method& solver() { return const_cast<Method&>(std::as_const(*this).solver()); }

  Route After(Route route) const {
    if (route == Route::kDual && descent_) return primal_;
    return route < Route::kNewton ? Route::kNewton : Route::kExact;
  }

  Route SavedRoute(State& state) const {
    if (state.Has("exact")) return Route::kExact;
    if (state.Has("descent"))
      return context_.regulariser.smooth() ? Route::kQuasiNewton : Route::kProximal;
    bool handed_over = false;
    state("handed_over", handed_over);
    return handed_over ? Route::kNewton : Route::kDual;
  }

  bool MayTurnExact() const { return exact_ && context_.options.stopping.tol > 0; }

  // Iterative directions may cost what a whole run of exact ones would.
  bool NewtonIsSlow() const {
    constexpr double kExactSteps = 100;
    constexpr double kLeastEpochs = 2000;

    const int most_struggles = HessianRoot::IsCheap(context_) ? 0 : 5;
    return newton_.progress_estimate()->exhausted || newton_.struggles() > most_struggles ||
           context_.oracle.epochs() > kLeastEpochs + kExactSteps * HessianRoot::Cost(context_);
  }

  // They must cut the gap by a fair factor each time that the epochs double.
  bool DualStepsAreSlow() {
    constexpr double kFairFactor = 2.5;
    constexpr std::int64_t kMostEpochs = 1024;
    if (!prefers_dual_) return true;
    if (dual_->epochs() < review_epoch_) return false;
    const double gap = dual_->sampled_gap();
    const double last_gap = std::exchange(reviewed_gap_, gap);
    review_epoch_ *= 2;
    return !(gap < last_gap / kFairFactor) || dual_->epochs() >= kMostEpochs;
  }

  bool RouteIsSlow() {
    if (route_ == Route::kDual) return DualStepsAreSlow();
    if (route_ < Route::kNewton) return descent_->progress_estimate()->exhausted;
    return route_ == Route::kNewton && MayTurnExact() && NewtonIsSlow();
  }

  void HandOver() {
    Vector point = Result();
    const Vector start = start_ ? *start_ : context_.space.Zero();
    if (!(Objective(point) < Objective(start))) point = start;
    route_ = After(route_);
    solver().Start(point);
  }

  double Objective(const Vector& point) const { return context_.certifier.Objective(point); }

  const Context& context_;
  SecondOrder parts_;
  Newton newton_;
  std::optional<Newton> exact_;
  Route primal_;
  std::unique_ptr<Method> descent_;  // That of the primal route, unless it is Newton's method.
  std::optional<LocalAscent> dual_;
  Route route_;
  bool prefers_dual_;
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
