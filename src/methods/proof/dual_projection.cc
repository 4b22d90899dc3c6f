#include "methods/proof/dual_projection.h"
#include "methods/newton/direction.h"

#include <algorithm>
#include <utility>

namespace unisum {
namespace {

// Shares of the size of a gradient's terms: what counts as their rounding, which is that of a file
// with 15 digits, and what the steps aim for.
constexpr double kDataRounding = 1e-14;
constexpr double kAim = 1e-15;
// Each round either settles more slopes at the ends of their ranges, or gains several digits.
constexpr int kMostProjections = 40;

}  // namespace

DualProjection::DualProjection(const Context& context)
    : context_(context),
      space_(context.space),
      regulariser_(context.regulariser),
      slopes_(context),
      all_features_(context),
      hessian_(context, all_features_, std::bind_front(&DualVariables::Curvature, &slopes_)),
      root_(context, hessian_),
      preconditioner_(context, hessian_) {}

void DualProjection::Sharpen(const Vector& point, Certifier::DualId dual, double wanted, bool last,
                             Certificate& certificate) {
  constexpr double kKinkWidth = 1e-6;  // As a share of a typical residual.
  if (!std::isfinite(certificate.rounding)) return;
  const LossTraits& traits = context_.linear().loss().traits();
  point_ = context_.centring.AsStored(point, scratch_);
  const double residual =
      traits.smooth ? std::sqrt(2 * certificate.objective) : certificate.objective;
  const double width = (traits.smooth ? 1 : kKinkWidth) * (traits.of_residual ? residual : 1);

  double gap = kInfinity;

  bool began = false;
  // Rows that the model separates have no feasible slope but 0, and dropping the faint slopes finds
  // that at once. But a faint slope on a huge value can be vital.
  const auto attempt = [&](const auto& project) {
    for (const double negligible : {0.01 * wanted, 0.0}) {
      const auto [loss, dropped] = slopes_.Begin(point_, {dual, width, negligible});
      objective_ = loss + regulariser_.Value(point_);
      began = true;
      moved_ = space_.Zero();
      gap = std::min(gap, project());
      if (gap <= wanted || !dropped) return;
    }
  };
  const bool by_products = !regulariser_.bounds_the_gap() && !HessianRoot::IsCheap(context_);
  if (by_products) attempt([&] { return ProjectByProducts(last ? kInfinity : 10 * wanted); });
  // Products leave the penalised weights' slopes as they are, which rounding can make too steep.
  const bool failed = regulariser_.penalises() ? !(gap <= wanted) : gap == kInfinity;
  const bool by_root = !by_products || (last && failed);
  if (by_root && HessianRoot::IsAffordable(context_)) attempt([&] { return ProjectByRoot(); });
  // Slopes of 0 are always feasible, and are the optimal ones if every row can be fitted exactly.
  if (began && !(gap <= wanted)) {
    const double plain = slopes_.Excess(0) + regulariser_.Value(point_);
    if (plain <= wanted) gap = plain;
  }
  if (!(gap < kInfinity)) return;

  certificate.objective = objective_;
  certificate.rounding = certificate.lasting_rounding + 8 * kUlp * std::abs(objective_);
  const double bound = objective_ - gap - certificate.rounding;
  certificate.lower_bound = std::max(certificate.lower_bound.value_or(bound), bound);
}

double DualProjection::ProjectByRoot() {
  double gap = kInfinity;
  double misfit = kInfinity;
  bool stale = true;
  Measure();
  for (int round = 0; round < kMostProjections; ++round) {
    if (stale) hessian_.Update();
    if (stale && !root_.Factor()) break;
    // The first step heeds any slope, so that it finds what nearly dependent columns still offer.
    const Vector noise = (round == 0 ? 0 : kAim) * sizes_;
    DenseQuadratic::Solution solution = root_.Minimise(point_ + moved_, gradient_, noise);
    target_ = std::move(solution.gradient);
    moved_ += solution.move;
    stale = slopes_.Follow(solution.move);
    Measure();
    gap = std::min(gap, Gap());
    const double before = std::exchange(misfit, Misfit());
    if (misfit <= kDataRounding || (!stale && round > 2 && !(misfit < before / 2))) break;
  }
  return gap;
}

// Only the weights that psi does not confine need a slope of 0, and not even those that are at a
// bound while their slopes have the right sign. The others are held still.
double DualProjection::ProjectByProducts(double hopeless) {
  constexpr double kMostGain = 1e-7;  // That is asked of conjugate gradients at once.
  const std::unique_ptr<DirectionFinder> solver =
      MakeConjugateGradients(context_, hessian_, preconditioner_);
  Vector confined = space_.Zero();
  Vector signs = space_.Zero();  // That the slope of a weight at its bound may have, or 0.
  for (Eigen::Index j = 0; j < space_.penalised(); ++j) {
    const Interval bounds = regulariser_.weight_penalty(j).bounds;
    confined[j] = regulariser_.Confines(j) ? 1 : 0;
    if (confined[j] == 0)
      signs[j] = point_[j] == bounds.low ? 1 : point_[j] == bounds.high ? -1 : 0;
  }

  Vector move;
  double misfit = kInfinity;
  bool stale = true;
  for (int round = 0;; ++round) {
    Measure();
    const auto held = signs.cwiseProduct(gradient_).array() > 0;
    stale |= space_.Any(((signs.array() != 0) && !held).any());
    signs = held.select(signs, 0);
    const Vector still = confined + signs.cwiseAbs();
    target_ = still.cwiseProduct(gradient_);
    const double before = std::exchange(misfit, Misfit());
    const bool stuck = !stale && round > 2 && !(misfit < before / 2);
    if (misfit <= kAim || stuck || round == kMostProjections || context_.deadline.HasPassed())
      return misfit <= kDataRounding ? Gap() : kInfinity;
    if (round > 0 && !(slopes_.Excess(1) < hopeless)) return kInfinity;

    if (stale) hessian_.Update();
    const Vector unmet = gradient_ - target_;
    const Vector damping = Preconditioner::kHoldingRidge * still;
    const double forcing = std::clamp(0.1 * kAim / misfit, round == 0 ? 1e-3 : kMostGain, 0.01);
    solver->Find({point_, unmet, damping, forcing, 0, 0, stale}, move);
    moved_ += move;
    stale = slopes_.Follow(move);
  }
}

void DualProjection::Measure() {
  slopes_.Measure(gradient_, sizes_);
  const int outputs = space_.shape().key_size;
  // The last of a row's coupled slopes is rounded at the size of the others.
  if (context_.linear().loss().traits().coupled) {
    for (Eigen::Index first = 0; first < sizes_.size(); first += outputs)
      sizes_.segment(first, outputs).setConstant(sizes_.segment(first, outputs).maxCoeff());
  }
  // A centred column was rounded at the size of its centre, though to its last digit alone.
  constexpr double kCentreShare = kAim / kDataRounding;
  Vector slope_sizes;
  space_.Free(sizes_, slope_sizes);
  const Vector offsets = context_.centring.Offsets();
  for (Eigen::Index j = 0; j < space_.penalised(); ++j)
    sizes_[j] += kCentreShare * offsets[j] * slope_sizes[j % outputs];
}

// The largest distance of the gradient from its target, as a share of the size of its terms.
double DualProjection::Misfit() const {
  const auto distance = (gradient_ - target_).array().abs();
  return space_.Max((distance == 0).select(0, distance / sizes_.array()));
}

// F - F* is at most the excess of the losses plus that of psi, by Fenchel and Young's inequality.
double DualProjection::Gap() {
  const Vector slack = kDataRounding * sizes_;
  const Vector met = target_.cwiseMax(gradient_ - slack).cwiseMin(gradient_ + slack);
  if (space_.Any((met.tail(space_.free()).array() != 0).any())) return kInfinity;
  space_.Resize(scratch_);
  const Regulariser::Floor floor = regulariser_.LinearFloor(met, scratch_);
  if (floor.scale == 0) return kInfinity;

  const double penalty = regulariser_.Value(point_);
  const double excess = penalty + floor.scale * space_.Dot(met, point_) - floor.value;
  const double cancelled =
      penalty + space_.Dot(met.cwiseAbs(), point_.cwiseAbs()) + std::abs(floor.value);
  // What the slack and the rounding of the products hide counts along the way to the optimum, which
  // the steps have measured.
  // Between dependent columns they see no way, but all that can be gained there is the penalty.
  // Nor do they see an endless way, on which slopes s below the slack still give up s log(1 / s).
  constexpr double kFadingShare = 1e3 * kDataRounding;
  const Vector unmet = (gradient_ - met).cwiseAbs();
  const double to_origin = 2 * space_.Dot(unmet, point_.cwiseAbs());
  const double hidden = 2 * space_.Dot(unmet + kUlp * sizes_, moved_.cwiseAbs()) +
                        std::min(penalty, to_origin) +
                        std::min(kFadingShare * std::abs(objective_), 4 * to_origin);
  const double gap = slopes_.Excess(floor.scale) + excess + 4 * kUlp * cancelled + hidden;
  return std::isnan(gap) ? kInfinity : gap;
}

}  // namespace unisum
