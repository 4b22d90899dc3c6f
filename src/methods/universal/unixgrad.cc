#include <cmath>
#include <numbers>

#include "methods/common/domain.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// Kavis, Levy, Bach and Cevher, "UniXGrad: a universal, adaptive algorithm with optimal guarantees
// for constrained optimization". For a = 1, 2, ..., with A their sum and x the weighted mean:
//
//     H = sqrt(1 + Q) / (sqrt(2) D a);  m = g(x + (a / A)(y - x));  x += (a / A)(P(y, m, H) - x)
//     y = P(y, g(x), H);  Q += a^2 |g(x) - m|^2
class Unixgrad final : public Method {
 public:
  explicit Unixgrad(const Context& context)
      : context_(context),
        registers_(MakeRegisters(context, Steps::kMeasured)),
        diameter_(context, Diameter::Estimate::kFenced),
        domain_(*registers_, diameter_),
        anchor_(registers_->Add(Registers::Role::kPoint, "anchor")),
        mean_(registers_->Add(Registers::Role::kPoint, "mean")),
        trial_(registers_->Add(Registers::Role::kScratch)) {}

  void Start(const Vector& point) override {
    registers_->Start(point);
    diameter_.Start([&] { return ScaleAt(context_, point).distance; });
  }

  void Step() override {
    Registers& registers = *registers_;
    const Register gradient = Registers::gradient();
    const auto weight = static_cast<double>(++steps_);
    const double share = 2 / (weight + 1);
    const double curvature =
        std::sqrt(1 + misses_) / (std::numbers::sqrt2 * diameter_.value() * weight);
    registers.Draw(Oracle::kGradient, mean_ + share * (anchor_ - mean_));
    domain_.Prox(trial_, anchor_, gradient, curvature);
    registers.Set(mean_, mean_ + share * (trial_ - mean_));
    const double miss = registers.DrawAnother(Oracle::kGradient, mean_);
    domain_.Prox(trial_, anchor_, gradient, curvature);
    registers.Set(anchor_, trial_);
    misses_ += weight * weight * miss;
    domain_.Review(diameter_, mean_, steps_);
    registers.DropGradient();
  }

  const Vector& Result() override { return registers_->Read(mean_); }

  void Serialize(State& state) override {
    state("steps", steps_)("misses", misses_)("domain", diameter_);
    registers_->Serialize(state);
  }

 private:
  const Context& context_;
  std::unique_ptr<Registers> registers_;
  Diameter diameter_;
  Domain domain_;
  Register anchor_;  // y
  Register mean_;    // x
  Register trial_;
  double misses_ = 0;  // Q
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUnixgrad(const Context& context) {
  return std::make_unique<Unixgrad>(context);
}

}  // namespace unisum
