#include "methods/common/domain.h"
#include "methods/common/smoothness.h"

namespace unisum {
namespace {

// The universal stochastic fast gradient method of Rodomanov, Kavis, Wu, Antonakopoulos and Cevher,
// "Universal gradient methods for stochastic convex optimization". For a = 1, 2, ..., with A their
// sum:
//
//     y = x + (a / A)(v - x);  v+ = P(v, g(y), H / a);  x+ = x + (a / A)(v+ - x)
//     H = balance(H, A <g(x+) - g(y), x+ - y>, |v+ - v|)
class Usfgm final : public Method {
 public:
  explicit Usfgm(const Context& context)
      : context_(context),
        registers_(MakeRegisters(context, Steps::kMeasured)),
        diameter_(context, Diameter::Estimate::kFenced),
        domain_(*registers_, diameter_),
        scout_(registers_->Add(Registers::Role::kPoint, "scout")),
        point_(registers_->Add(Registers::Role::kPoint, "point")),
        before_(registers_->Add(Registers::Role::kScratch)) {}

  void Start(const Vector& point) override {
    registers_->Start(point);
    diameter_.Start([&] { return ScaleAt(context_, point).distance; });
  }

  // A (x+ - y) = a (v+ - v)
  void Step() override {
    Registers& registers = *registers_;
    const auto weight = static_cast<double>(++steps_);
    const double share = 2 / (weight + 1);
    registers.Draw(Oracle::kGradient, point_ + share * (scout_ - point_));
    registers.Set(before_, scout_);
    domain_.Prox(scout_, before_, Registers::gradient(), curvature_ / weight);
    registers.Set(point_, point_ + share * (scout_ - point_));
    const Combination move = scout_ - before_;
    const double length = registers.Norm(move);
    const double slope = registers.Dot(Registers::gradient(), move);
    const double change = registers.Draw(Oracle::kGradient, point_, move) - slope;
    curvature_ = diameter_.Balance(curvature_, weight * change, length);
    curvature_ *= domain_.Review(diameter_, point_, steps_);
    registers.DropGradient();
  }

  const Vector& Result() override { return registers_->Read(point_); }

  void Serialize(State& state) override {
    state("steps", steps_)("curvature", curvature_)("domain", diameter_);
    registers_->Serialize(state);
  }

 private:
  const Context& context_;
  std::unique_ptr<Registers> registers_;
  Diameter diameter_;
  Domain domain_;
  Register scout_;  // v
  Register point_;  // x
  Register before_;
  double curvature_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace

std::unique_ptr<Method> MakeUsfgm(const Context& context) {
  return std::make_unique<Usfgm>(context);
}

}  // namespace unisum
