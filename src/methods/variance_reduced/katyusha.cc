#include <algorithm>
#include <cmath>

#include "methods/common/average.h"
#include "methods/common/snapshot.h"

namespace unisum {
namespace {

// Allen-Zhu, "Katyusha: the first direct acceleration of stochastic gradient methods": Algorithm 1
// if psi is strongly convex, else Algorithm 2, with option I. L is the batch's expected smoothness,
// or 1 / (3 step).
//
//     x = tau z + s / 2 + (1 / 2 - tau) y;  z = P(z, g, 3 tau L);  y = P(x, g, 3 L)
//
// g is the SVRG estimate at x. The next snapshot s is a mean of the epoch's y.
class Katyusha final : public Method {
 public:
  explicit Katyusha(const Context& context)
      : context_(context),
        epoch_length_(2 * context.oracle.batches_per_epoch()),
        snapshot_(context) {}

  void Start(const Vector& point) override {
    const std::optional<double> step = context_.options.method.step;
    stiffness_ = step ? 1 / *step : 3 * context_.oracle.BatchSmoothness();
    result_ = descent_ = mirror_ = blend_ = estimate_ = point;
  }

  void Step() override {
    if (steps_ % epoch_length_ == 0) {
      snapshot_.Take(result_);
      average_.Start(result_);
    }
    const Regulariser& regulariser = context_.regulariser;
    const double tau = Tau();
    blend_ = tau * mirror_ + 0.5 * result_ + (0.5 - tau) * descent_;
    snapshot_.Estimate(blend_, estimate_);
    regulariser.Prox(mirror_, estimate_, tau * stiffness_, mirror_);
    regulariser.Prox(blend_, estimate_, stiffness_, descent_);
    average_.Fade(1 / (1 + regulariser.strong_convexity() / (tau * stiffness_)));
    average_.Add(descent_);
    if (++steps_ % epoch_length_ == 0) result_ = average_.mean();
  }

  const Vector& Result() override { return result_; }

  void Serialize(State& state) override {
    state("steps", steps_)("stiffness", stiffness_)("snapshot", snapshot_)("average", average_);
    state("result", result_)("descent", descent_)("mirror", mirror_);
  }

 private:
  double Tau() const {
    const double sigma = context_.regulariser.strong_convexity();
    if (sigma > 0)
      return std::min(std::sqrt(static_cast<double>(epoch_length_) * sigma / stiffness_), 0.5);
    const std::int64_t epoch = steps_ / epoch_length_;
    return 2 / static_cast<double>(epoch + 4);
  }

  const Context& context_;
  std::int64_t epoch_length_;
  Snapshot snapshot_;
  Average average_;
  Vector result_;   // s
  Vector descent_;  // y
  Vector mirror_;   // z
  Vector blend_;    // x
  Vector estimate_;
  double stiffness_ = 0;  // 3 L
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeKatyusha(const Context& context) {
  return std::make_unique<Katyusha>(context);
}

}  // namespace unisum
