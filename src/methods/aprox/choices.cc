#include "methods/aprox/models.h"

#include "support/refuse.h"
#include "support/spec.h"

namespace unisum {
namespace {

struct GeometryChoice {
  std::string_view usage;
  std::unique_ptr<Geometry> (*make)(const Context& context);  // Null for the one with a parameter.
  std::optional<double> p;
};

GeometryChoice FindGeometry(const TrainOptions& options) {
  static constexpr GeometryChoice kGeometries[] = {{"euclidean", MakeEuclidean},
                                                   {"adagrad", MakeDiagonal},
                                                   {"entropy", MakeEntropy},
                                                   {"pnorm[:P]", nullptr}};
  const std::string& name = options.method.geometry;
  if (!options.method.mahalanobis.empty()) {
    Refuse(!name.empty(), "a Mahalanobis matrix takes the place of --geometry; give one of them");
    return {"", MakeMahalanobis};
  }
  const Spec spec("--geometry", name.empty() ? "euclidean" : name);
  GeometryChoice choice = spec.FindIn(kGeometries);
  if (!spec.numbers().empty()) choice.p = spec.numbers()[0];
  if (choice.p && !(*choice.p >= 1.01 && *choice.p <= 2))
    spec.Refuse("P must be from 1.01 to 2, as in pnorm:1.5");
  if (choice.make == MakeEntropy && options.problem.constraint != "simplex") {
    spec.Refuse("it is defined on the simplex; add --constraint simplex, or use --geometry pnorm");
  }
  return choice;
}

}  // namespace

void CheckAproxChoices(const TrainOptions& options) {
  ChosenModel(options.method);
  FindGeometry(options);
}

ModelSteps::Model ChosenModel(const MethodOptions& options) {
  struct Entry {
    std::string_view usage;
    ModelSteps::Model model;
  };
  static constexpr Entry kModels[] = {{"linear", &ModelSteps::Linear},
                                      {"truncated", &ModelSteps::Truncated},
                                      {"bundle", &ModelSteps::Bundle},
                                      {"proximal", &ModelSteps::Proximal}};
  return Spec("--aprox-model", options.aprox_model.empty() ? "truncated" : options.aprox_model)
      .FindIn(kModels)
      .model;
}

std::unique_ptr<Geometry> ChosenGeometry(const Context& context) {
  const GeometryChoice choice = FindGeometry(context.options);
  return choice.make != nullptr ? choice.make(context) : MakePnorm(context, choice.p);
}

}  // namespace unisum
