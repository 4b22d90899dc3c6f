#include "methods/coordinate/descent.h"

#include "methods/coordinate/coordinate_descent.h"

namespace unisum {
namespace {

// Puts the intercepts last, as a Regulariser expects them.
Vector ByFeature(const Vector& vector, Eigen::Index width) {
  return vector.reshaped(width, vector.size() / width).transpose().reshaped();
}

}  // namespace

Descent::Descent(const Context& context, SecondOrder& parts, Subproblem& subproblem,
                 SecantMetric metric, Place start, Precision precision)
    : context_(context),
      parts_(parts),
      subproblem_(subproblem),
      metric_(std::move(metric)),
      regulariser_(context.regulariser.On(
          Space({subproblem.width(), context.linear().outputs(), subproblem.width() - 1}),
          subproblem.keys())),
      precision_(precision),
      first_(start),
      place_(std::move(start)) {}

Descent::Outcome Descent::Run(const Goal& goal) {
  constexpr int kMostSteps = 50;
  // Gradients in single precision have seven digits, and a gain is their square.
  constexpr double kLeastSingleGain = 1e-12;
  std::optional<double> first_gain;
  for (int step = 1; step <= kMostSteps; ++step) {
    const std::optional<double> gain = Step();
    if (gain && !first_gain) first_gain = gain;
    if (gain && (MayStop(goal, *gain / *first_gain) || context_.deadline.HasPassed()))
      return {step};
    if (precision_ == Precision::kSingle) {
      if (gain.value_or(0) <= kLeastSingleGain * std::abs(goal.first_loss)) TurnToDouble();
    } else if (!gain) {
      return {step, true};
    }
  }
  return {kMostSteps};
}

void Descent::TurnToDouble() {
  parts_.scores.SetPrecision(precision_ = Precision::kDouble);
  place_.loss = subproblem_.Evaluate(place_.point, place_.gradient);
}

// Returns the fall in F that the slope promised, or nothing if F would not fall.
std::optional<double> Descent::Step() {
  // Coordinate descent may take as long as the pass, and as its share of the block.
  constexpr double kMultiplyAddsPerWork = 2;
  constexpr double kStepsPerBlock = 4;
  constexpr double kLeastWork = 1e5;
  const double work = parts_.set.share() * parts_.work.Pass() +
                      subproblem_.plan().work / kStepsPerBlock + kLeastWork;

  const Eigen::Index width = subproblem_.width();
  const Vector slopes = subproblem_.CentredGradient(place_.gradient);
  Vector target = MinimiseByCoordinates(metric_, regulariser_, place_.point, slopes,
                                        kMultiplyAddsPerWork * work);
  const Vector move = target - place_.point;
  const auto intercepts = Eigen::seq(width - 1, Eigen::last, width);
  target(intercepts) = (place_.point + subproblem_.PlainMove(move))(intercepts);

  const Regulariser::Parabola penalty =
      regulariser_.Along(ByFeature(place_.point, width), ByFeature(move, width));
  const std::optional<double> length = SearchLine(target, penalty);
  if (!length) return std::nullopt;
  metric_.Learn(*length * move, subproblem_.CentredGradient(next_.gradient - place_.gradient));
  std::swap(place_, next_);
  return -(slopes.dot(move) + penalty.slope);
}

// Backtracks from the target, which alone has exact zeros, until F falls. Returns the share of the
// way that it went.
std::optional<double> Descent::SearchLine(const Vector& target,
                                          const Regulariser::Parabola& penalty) {
  constexpr int kMostTrials = 20;
  constexpr double kSufficientFall = 1e-2;
  // A smaller change is lost in the rounding of the loss, and is found from the slopes.
  const double least_visible =
      (precision_ == Precision::kSingle ? 1e-5 : 1e-11) * std::abs(place_.loss);
  const Vector move = target - place_.point;
  const double slope = place_.gradient.dot(move) + penalty.slope;
  double t = 1;
  for (int trial = 0; trial < kMostTrials && slope < 0; ++trial) {
    next_.point = t == 1 ? target : place_.point + t * move;
    next_.loss = subproblem_.Evaluate(next_.point, next_.gradient);
    const double of_penalty = t * (penalty.slope + t * penalty.curvature / 2);
    double rise = next_.loss - place_.loss + of_penalty;
    if (std::abs(rise) < least_visible)
      rise = t * (place_.gradient + next_.gradient).dot(move) / 2 + of_penalty;
    if (rise <= kSufficientFall * t * slope) return t;
    // A vertex very near the start is that of no parabola, but of an exponential.
    const double vertex = -slope * t * t / (2 * (rise - slope * t));
    t = vertex > t / 100 ? std::min(vertex, t / 2) : t / 10;
  }
  return std::nullopt;
}

bool Descent::MayStop(const Goal& goal, double share_of_first_gain) {
  // Shares of the first gain, below which it pays to look again at: the curvatures, if the scores
  // have moved far; a working set that lacks features; one that may lack some.
  constexpr double kForStaleCurvatures = 1e-1;
  constexpr double kForGrowingSet = 1e-2;
  constexpr double kForUnseenFeatures = 1e-5;
  constexpr double kFarMove = 0.5;

  const Eigen::Index width = subproblem_.width();
  Vector scratch(place_.point.size());
  const double gap = regulariser_.EstimateGap(
      ByFeature(place_.point, width), ByFeature(place_.gradient, width), place_.loss, scratch);
  if (gap <= goal.wanted_gap) return true;

  const double rise = (place_.point - first_.point).dot(place_.gradient - first_.gradient);
  if (parts_.MoveOfScores(rise, parts_.hessian.MeanCurvature()) > kFarMove)
    return share_of_first_gain < kForStaleCurvatures;
  if (subproblem_.narrowed())
    return share_of_first_gain <= (goal.set_may_grow ? kForGrowingSet : kForUnseenFeatures);
  // The passes give the whole gradient, which shows when other features matter more than these.
  context_.space.Resize(scratch_);
  return share_of_first_gain <= kForGrowingSet &&
         context_.regulariser.EstimateGap(subproblem_.point_on_set(), subproblem_.gradient_on_set(),
                                          place_.loss, scratch_) > 2 * gap;
}

}  // namespace unisum
