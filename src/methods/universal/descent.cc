#include "methods/universal/descent.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unisum {

UniversalDescent::UniversalDescent(const Context& context, Diameter::Estimate rule,
                                   std::string prefix)
    : context_(context),
      prefix_(std::move(prefix)),
      registers_(MakeRegisters(context, Steps::kMeasured)),
      diameter_(context, rule),
      domain_(*registers_, diameter_),
      point_(registers_->Add(Registers::Role::kPoint, prefix_ + "point")),
      before_(registers_->Add(Registers::Role::kScratch)),
      average_(*registers_, "average.mean") {
  registers_->SaveGradientAs(prefix_ + "gradient");
}

void UniversalDescent::Start(const Vector& point) {
  constexpr double kFirstReach = 1e-4;  // Too short costs a few steps, and too long may overflow.
  registers_->Start(point);
  diameter_.Start([&] { return kFirstReach * (1 + context_.space.Norm(point)); });
}

void UniversalDescent::AddVariate(const Estimate& estimate) {
  if (!estimate.variate.isZero(0))
    registers_->Set(Registers::gradient(), Registers::gradient() + estimate.variate);
}

void UniversalDescent::Redraw(const Estimate& estimate) {
  registers_->Draw(estimate.summand, point_);
  AddVariate(estimate);
  // H starts at 0, as published, unless the region is unbounded: then its step has the length D.
  if (curvature_ == 0 && diameter_.estimated())
    curvature_ = std::max(registers_->Norm(Registers::gradient()) / diameter_.value(), 1e-100);
}

void UniversalDescent::Reach(const Register& point, double stretch) {
  curvature_ *= diameter_.Reach(stretch * domain_.Distance(point));
}

void UniversalDescent::Step(const Estimate& estimate, std::int64_t k, double weight) {
  Registers& registers = *registers_;
  registers.Set(before_, point_);
  const double longest = diameter_.longest_step();
  const double cut = longest < kInfinity ? registers.Norm(Registers::gradient()) / longest : 0;
  domain_.Prox(point_, before_, Registers::gradient(), std::max(curvature_, cut));
  const Combination move = point_ - before_;
  const double length = registers.Norm(move);
  const double slope = registers.Dot(Registers::gradient() - estimate.variate, move);
  const double change = registers.Draw(estimate.summand, point_, move) - slope;
  AddVariate(estimate);

  if (diameter_.Follows(Diameter::Estimate::kSpread)) {
    const double from_mean = registers.Norm(point_ - average_.mean());
    curvature_ *= diameter_.Follow(domain_.Distance(point_), from_mean, k);
  } else if (diameter_.Follows(Diameter::Estimate::kFarthest)) {
    Reach(point_, context_.defaults().diameter_stretch);
  }
  curvature_ = diameter_.Balance(curvature_, change, length);
  if (weight == 0) return;
  average_.Add(point_, weight);
  if (keeps_length()) {
    mean_length_ = std::lerp(mean_length_, registers.Norm(point_, Registers::Part::kWeights),
                             weight / average_.total_weight());
  }
}

// Points that scatter on a sphere have their mean inside it, where F is higher by as much as at the
// points themselves. The mean would then calm no noise.
bool UniversalDescent::keeps_length() const {
  return diameter_.Follows(Diameter::Estimate::kSpread) &&
         context_.regulariser.constraint().radius();
}

const Vector& UniversalDescent::Mean() {
  const Register& mean = average_.mean();
  const double length = mean_length_ > 0 ? registers_->Norm(mean, Registers::Part::kWeights) : 0;
  if (!(length > 0)) return registers_->Read(mean);
  registers_->Set(before_, mean, Registers::Part::kFree);
  registers_->Set(before_, mean_length_ / length * mean, Registers::Part::kWeights);
  return registers_->Read(before_);
}

bool UniversalDescent::Serialize(State& state) {
  state(prefix_ + "curvature", curvature_)(prefix_ + "domain", diameter_);
  state("average.total_weight", average_.total_weight());
  if (keeps_length()) state("average.length", mean_length_);
  return registers_->Serialize(state);
}

}  // namespace unisum
