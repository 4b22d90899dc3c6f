#pragma once

#include "methods/common/folded_weights.h"
#include "methods/common/lazy_iterate.h"

namespace unisum {

// A faster form of the lazy iterate, for one rank and no penalty but l2. All is then linear, so a
// weight need never catch up: a step changes the value that it would have had at tick 0. The state
// is a lazy iterate's in which no weight has been seen since, so either can resume from the other.
class FoldedIterate final : public Iterate {
 public:
  FoldedIterate(const Context& context, const IterateOptions& options)
      : problem_(context.linear()),
        lazy_(context, options),
        weights_(problem_, options.averages || options.variate != ControlVariate::kNone,
                 context.oracle.batch_size()),
        slopes_(context.oracle.batch_size()) {}

  void Start(const Vector& point, double average_weight) override {
    lazy_.Start(point, average_weight);
    Fold();
  }
  void SetVariate(const Vector& variate) override {
    Unfolded().SetVariate(variate);
    Fold();
  }
  void Draw(Oracle::SummandId summand) override;
  void Advance(double step, double average_weight) override;
  const Vector& Point() override { return Unfolded().Point(); }
  const Vector& Result() override { return Unfolded().Result(); }
  void Serialize(State& state) override;

 private:
  Vector& Companions() { return lazy_.averages_ ? lazy_.sums_ : lazy_.variate_; }
  void Fold() { weights_.Load(lazy_.u_, Companions()); }
  LazyIterate& Unfolded();

  LinearProblem& problem_;
  LazyIterate lazy_;  // Keeps the log and the intercept.
  FoldedWeights weights_;
  std::vector<double> slopes_;
};

}  // namespace unisum
