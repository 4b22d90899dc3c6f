#pragma once

#include "methods/aprox/geometry.h"

namespace unisum {

// Finds argmin over u of model(u) + psi(u) + D(u, x) / step, for each model of a batch's loss.
class ModelSteps {
 public:
  ModelSteps(const Context& context, Minibatch& batch, Geometry& geometry)
      : context_(context), batch_(batch), geometry_(geometry) {}

  using Model = void (ModelSteps::*)();
  void Linear();     // The tangent at x.
  void Truncated();  // The larger of that and the loss's lower bound.
  void Bundle();     // The larger of that and the tangent at the linear step's end.
  void Proximal();   // The loss itself.

  void Start();
  const Vector& Take(Model model, double step);

 private:
  // value + <slope, u - x>, which lies below the loss.
  struct Cut {
    double value = 0;
    Vector slope;
  };

  double At(const Cut& cut, const Vector& point) const;
  double TakeTangent(const Vector& point, Cut& cut);
  void Descend(const Cut& cut, Vector& next);
  void Blend(double share);
  void FindBlend(FunctionRef<double()> excess, double tolerance);
  void MaximumOfCuts();
  void SolveForOneSlope();
  void SolveForBatch();
  double ProximalCost(const Vector& point);

  const Context& context_;
  Minibatch& batch_;
  Geometry& geometry_;
  double step_ = 0;
  Cut first_;
  Cut second_;
  Cut blend_;
  Cut probe_;
  Vector next_;
  Vector best_;
  Vector scout_;
  Vector between_;
};

// What --aprox-model and --geometry name. Each function throws InputError.
void CheckAproxChoices(const TrainOptions& options);

ModelSteps::Model ChosenModel(const MethodOptions& options);
std::unique_ptr<Geometry> ChosenGeometry(const Context& context);

}  // namespace unisum
