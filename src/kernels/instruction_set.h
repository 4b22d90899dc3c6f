#pragma once

#include <string>
#include <vector>

namespace unisum {

// The instruction set that the kernels run on: the best that this CPU has, unless one is forced.
std::string InstructionSet();

// Every set that is both compiled in and present, best first.
std::vector<std::string> AvailableInstructionSets();

// Makes all kernels use one of those sets. An empty name restores the free choice.
void ForceInstructionSet(const std::string& name);

}  // namespace unisum
