#include "methods/dual/local_ascent.h"
#include "methods/method_table.h"
#include "methods/newton/newton.h"
#include "methods/newton/quasi_newton.h"
#include "methods/routes.h"

namespace unisum {
namespace {

// Takes the route that suits the shape of the problem, and hands over to Newton's method, which
// suits every shape, if that route turns out slow.
class Auto final : public Method {
 public:
  explicit Auto(const Context& context)
      : context_(context), parts_(context), newton_(context, parts_) {
    const Regulariser& regulariser = context.regulariser;
    const std::string& exchange = context.options.cluster.exchange;
    const bool few_features = parts_.preconditioner.CoversAll();
    const bool wide = !few_features || context.space.penalised() / context.linear().outputs() >
                                           context.oracle.rows();
    const bool suits_dual =
        wide && regulariser.smooth() && regulariser.l2() > 0 && context.options.method.init.empty();
    if (exchange == "local" || (exchange == "auto" && suits_dual)) {
      route_ = &dual_.emplace(context);
    } else if (few_features && regulariser.smooth() &&
               !context.linear().loss().traits().has_flats) {
      route_ = &quasi_newton_.emplace(context, parts_);
    }
  }

  void Start(const Vector& point) override {
    if (dual_) start_ = point;
    route_->Start(point);
  }

  void Step() override {
    if (RouteIsSlow()) HandOver();
    route_->Step();
  }

  const Vector& Result() override { return route_->Result(); }

  std::optional<Outlook> outlook() const override {
    std::optional<Outlook> outlook = route_->outlook();
    outlook->exhausted &= route_ == &newton_;
    return outlook;
  }
  Certifier::DualId dual() const override { return route_->dual(); }
  const char* exchange() const override { return dual_ ? "local" : "sync"; }

  void Serialize(State& state) override {
    bool handed_over = route_ == &newton_;
    state("handed_over", handed_over)("review_epoch", review_epoch_)("reviewed_gap", reviewed_gap_);
    if (handed_over && route_ != &newton_) {
      newton_.Start(context_.space.Zero());
      route_ = &newton_;
    }
    state("route", *route_);
  }

 private:
  // Dual steps must cut the gap by a fair factor each time that the epochs double.
  bool RouteIsSlow() {
    if (route_ == &newton_) return false;
    if (!dual_) return route_->outlook()->exhausted;
    if (dual_->epochs() < review_epoch_) return false;
    constexpr std::int64_t kMostEpochs = 1024;
    const double gap = dual_->sampled_gap();
    const double last_gap = std::exchange(reviewed_gap_, gap);
    review_epoch_ *= 2;
    return !(gap < last_gap / 2.5) || dual_->epochs() >= kMostEpochs;
  }

  void HandOver() {
    Vector point = route_->Result();
    if (dual_ && !(Objective(point) < Objective(start_))) point = start_;
    newton_.Start(point);
    route_ = &newton_;
  }

  double Objective(const Vector& point) const { return context_.certifier.Objective(point); }

  const Context& context_;
  SecondOrder parts_;
  Newton newton_;
  std::optional<QuasiNewton> quasi_newton_;
  std::optional<LocalAscent> dual_;
  Method* route_ = &newton_;
  Vector start_;
  std::int64_t review_epoch_ = 8;
  double reviewed_gap_ = kInfinity;
};

}  // namespace

std::unique_ptr<Method> MakeAuto(const Context& context) {
  constexpr std::int64_t kMostProbed = 200;
  const Outline& outline = context.problem.outline();
  if (!context.space.sliced()) {  // These need the whole model in one place.
    if (outline.family == Family::kLinear) return std::make_unique<Auto>(context);
    if (outline.family == Family::kNetwork) return MakeNetworkRoute(context);
    if (outline.quadratic && outline.shape.size() <= kMostProbed)
      return MakeQuadraticRoute(context);
  }
  if (outline.family == Family::kNetwork) return FindMethod("adam").make(context);
  if (!outline.smooth) return FindMethod(outline.convex ? "ufgm" : "adam").make(context);
  return context.regulariser.smooth() ? FindMethod("lbfgs").make(context)
                                      : MakeRestartedRoute(context);
}

}  // namespace unisum
