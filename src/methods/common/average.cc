#include "methods/common/average.h"

#include <string_view>

#include "support/spec.h"

namespace unisum {

AverageRule::AverageRule(const std::string& name, Kind fallback) : kind_(fallback) {
  struct Entry {
    std::string_view usage;
    Kind kind;
  };
  static constexpr Entry kRules[] = {
      {"none", kNone}, {"uniform", kUniform}, {"linear", kLinear}, {"step", kStep}};
  if (!name.empty()) kind_ = Spec("--average", name).FindIn(kRules).kind;
}

}  // namespace unisum
