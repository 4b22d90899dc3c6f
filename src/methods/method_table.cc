#include "methods/method_table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <vector>

#include "support/spec.h"
#include "unisum/errors.h"

namespace unisum {

// Each is defined in the file of its method.
using Maker = std::unique_ptr<Method>(const Context&);
Maker MakeAuto, MakeLbfgs, MakeSdca, MakeSgd, MakeSvrg, MakeUsgm;

std::span<const MethodEntry> MethodTable() {
  constexpr std::uint32_t kSchedule = kBatches | kStep | kStepDecay;
  constexpr std::uint32_t kProximal = kL1 | kConstraint;
  static constexpr MethodEntry kMethods[] = {
      {"auto", kProximal | kKinks | kLocal | kKeepsBest, 1e5, MakeAuto},
      {"sgd", kProximal | kKinks | kSchedule | kAverage | kStepAverage, 100, MakeSgd},
      {"svrg", kProximal | kSchedule, 300, MakeSvrg},
      {"sdca", kL1 | kKinks | kBatches | kLocal, 1000, MakeSdca},
      {"lbfgs", 0, 5000, MakeLbfgs},
      {"usgm", kProximal | kKinks | kBatches | kAverage | kDiameter, 100, MakeUsgm},
  };
  return kMethods;
}

const MethodEntry& FindMethod(const std::string& name) {
  Spec spec("--method", name);
  const MethodEntry& entry = spec.FindIn(MethodTable());
  spec.ExpectNumbers(0, 0);
  return entry;
}

void RequireAbility(const MethodEntry& method, Ability ability, const std::string& what) {
  if (method.Can(ability)) return;
  std::vector<std::string_view> able;
  for (const MethodEntry& other : MethodTable()) {
    if (other.Can(ability)) able.push_back(other.usage);
  }
  throw InputError(fmt::format("--method {} cannot honour {}; use it with --method {}",
                               method.usage, what, fmt::join(able, ", ")));
}

}  // namespace unisum
