#include "methods/common/register_iterate.h"

#include "methods/common/lazy_iterate.h"

namespace unisum {
namespace {

std::optional<Register> AddVariate(Registers& registers, ControlVariate variate) {
  if (variate == ControlVariate::kNone) return std::nullopt;
  const bool runs = variate == ControlVariate::kRunning;
  return registers.Add(runs ? Registers::Role::kSum : Registers::Role::kLoaded, "drift");
}

}  // namespace

RegisterIterate::RegisterIterate(const Context& context, const IterateOptions& options)
    : context_(context),
      options_(options),
      registers_(
          MakeRegisters(context, options.diameter != nullptr ? Steps::kMeasured : Steps::kPlain)),
      variate_(AddVariate(*registers_, options.variate)),
      point_(registers_->Add(Registers::Role::kPoint, "point")) {
  if (options.averages) average_.emplace(*registers_, "average.mean");
  if (options.diameter != nullptr) domain_.emplace(*registers_, *options.diameter);
  if (options.has_ball()) before_ = registers_->Add(Registers::Role::kScratch);
}

void RegisterIterate::Start(const Vector& point, double average_weight) {
  registers_->Start(point);
  if (average_) average_->total_weight() = average_weight;
}

void RegisterIterate::SetVariate(const Vector& variate) {
  registers_->LoadGradient(*variate_, variate);
}

double RegisterIterate::SquaredGradient() {
  return registers_->Dot(Registers::gradient(), Registers::gradient());
}

void RegisterIterate::Advance(double step, double average_weight) {
  const Register gradient = Registers::gradient();
  if (options_.projects) {
    registers_->Descend(point_, step);
  } else if (before_) {
    registers_->Set(*before_, point_);
    domain_->Prox(point_, *before_, gradient, 1 / step);
  } else {
    registers_->Prox(point_, point_,
                     variate_ ? Combination(gradient + *variate_) : Combination(gradient),
                     1 / step);
  }
  if (options_.variate == ControlVariate::kRunning) {
    const Oracle& oracle = context_.oracle;
    const double share = static_cast<double>(oracle.batch_size()) / oracle.rows();
    registers_->Set(*variate_, *variate_ + share * gradient);
  }
  if (average_) average_->Add(point_, average_weight);
  registers_->DropGradient();
}

const Vector& RegisterIterate::Result() {
  return registers_->Read(average_ ? average_->mean() : point_);
}

void RegisterIterate::Serialize(State& state) {
  if (state.loading() && state.Has("u")) return LoadLazy(state);
  registers_->Serialize(state);
  if (average_) state("average.total_weight", average_->total_weight());
}

// Format 1 has a lazy iterate wherever the batches are sparse.
void RegisterIterate::LoadLazy(State& state) {
  LazyIterate lazy(context_, options_);
  lazy.Start(context_.space.Zero(), 0);
  lazy.Serialize(state);
  registers_->Load(point_, lazy.Point());
  if (variate_) registers_->Load(*variate_, lazy.variate());
  if (!average_) return;
  registers_->Load(average_->mean(), lazy.Result());
  average_->total_weight() = lazy.total_weight();
}

}  // namespace unisum
