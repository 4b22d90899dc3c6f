#include "kernels/instruction_set.h"

#include "kernels/targets.h"

#include <hwy/highway.h>

#include <stdexcept>

namespace unisum {
namespace {

std::string NameOf(std::int64_t target) {
  const std::string name = hwy::TargetName(target);
  return name.starts_with("AVX3") ? "AVX-512" + name.substr(4) : name;
}

}  // namespace

std::string InstructionSet() { return AvailableInstructionSets().front(); }

std::vector<std::string> AvailableInstructionSets() {
  std::vector<std::string> names;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) names.push_back(NameOf(target));
  return names;
}

void ForceInstructionSet(const std::string& name) {
  hwy::SetSupportedTargetsForTest(0);
  if (name.empty()) return;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    if (NameOf(target) == name) return hwy::SetSupportedTargetsForTest(target);
  }
  throw std::invalid_argument("this machine has no instruction set " + name);
}

}  // namespace unisum
