#include "methods/method_table.h"

#include "problems/traits.h"
#include "support/spec.h"

namespace unisum {

// Each is defined in the file of its method.
using Maker = std::unique_ptr<Method>(const Context&);
Maker MakeAdagrad, MakeAdam, MakeAgd, MakeAprox, MakeAuto, MakeCsaga, MakeGd, MakeKatyusha,
    MakeLbfgs, MakeSaga, MakeSdca, MakeSgd, MakeSubgradient, MakeSvrg, MakeUfgm, MakeUgm,
    MakeUnisvrg, MakeUnixgrad, MakeUsfgm, MakeUsgm;

std::span<const MethodEntry> MethodTable() {
  constexpr std::uint32_t kSchedule = kBatches | kStep | kStepDecay;
  constexpr std::uint32_t kAverages = kAverage | kStepAverage;
  constexpr std::uint32_t kProximal = kL1 | kConstraint | kByFeature;
  constexpr std::uint32_t kAnyLoss = kProximal | kKinks;
  constexpr std::uint32_t kUniversal = kAnyLoss | kBatches | kDiameter | kCalibrated;
  constexpr std::uint32_t kAprox = kL1 | kConstraint | kKinks | kModels;
  constexpr std::uint32_t kAnyConvex = kAnySum | kComposite;
  constexpr std::uint32_t kAnyProblem = kAnyConvex | kNonconvex;
  static constexpr MethodEntry kMethods[] = {
      {"auto", kAnyProblem | kAnyLoss | kLocal | kReplicas | kKeepsBest, 1e5, MakeAuto},
      {"gd", kAnyProblem | kProximal | kWholeBatch | kStep | kStepDecay, 5000, MakeGd},
      {"agd", kAnyConvex | kProximal | kWholeBatch | kStep, 5000, MakeAgd},
      {"lbfgs", kAnyProblem | kWholeBatch, 5000, MakeLbfgs},
      {"sgd", kCalibrated | kAsync | kAnyProblem | kAnyLoss | kSchedule | kAverages, 100, MakeSgd},
      {"subgradient", kAnyConvex | kAnyLoss | kSchedule | kAverages, 100, MakeSubgradient},
      {"svrg", kCalibrated | kAsync | kAnySum | kProximal | kSchedule, 300, MakeSvrg},
      {"saga", kCalibrated | kAnySum | kProximal | kSchedule, 300, MakeSaga},
      {"katyusha", kCalibrated | kAnySum | kProximal | kBatches | kStep, 300, MakeKatyusha},
      {"sdca", kL1 | kKinks | kBatches | kLocal, 1000, MakeSdca},
      {"adagrad", kAsync | kAnyProblem | kUniversal | kStep | kAverages, 100, MakeAdagrad},
      {"adam", kAnyProblem | kAnyLoss | kSchedule | kAverages | kReplicas, 100, MakeAdam},
      {"aprox", kCalibrated | kAsync | kAnyProblem | kAprox | kSchedule | kAverages, 100,
       MakeAprox},
      {"usgm", kAnyProblem | kUniversal | kAverage, 100, MakeUsgm},
      {"usfgm", kAnyProblem | kUniversal, 500, MakeUsfgm},
      {"unixgrad", kAnyProblem | kUniversal, 500, MakeUnixgrad},
      {"unisvrg", kAnySum | kUniversal, 300, MakeUnisvrg},
      {"ugm", kAnyConvex | kAnyLoss | kWholeBatch, 5000, MakeUgm},
      {"ufgm", kAnyConvex | kAnyLoss | kWholeBatch, 5000, MakeUfgm},
      {"csaga", kWholeModel | kComposite | kNonconvex | kProximal | kSchedule, 1000, MakeCsaga},
  };
  return kMethods;
}

const MethodEntry& FindMethod(const std::string& name) {
  return Spec("--method", name).FindIn(MethodTable());
}

MethodEntry FindMethod(const std::string& name, const ProblemTraits& traits) {
  MethodEntry entry = FindMethod(name);
  if (entry.make == MakeAuto && traits.defaults.stochastic) entry.abilities |= kBatches;
  return entry;
}

}  // namespace unisum
