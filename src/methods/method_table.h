#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace unisum {

struct Context;

struct ProblemTraits;
class Method;

// What a method can honour. Asking it for anything else is an error.
enum Ability : std::uint32_t {
  kBatches = 1U << 0,      // --batch-size
  kStep = 1U << 1,         // --step
  kStepDecay = 1U << 2,    // --step-decay
  kAverage = 1U << 3,      // --average none, uniform or linear
  kStepAverage = 1U << 4,  // --average step
  kDiameter = 1U << 5,     // --diameter
  kLocal = 1U << 6,        // --exchange local, on a linear model
  kKinks = 1U << 7,        // A loss whose slope jumps.
  kL1 = 1U << 8,           // --l1
  kConstraint = 1U << 9,   // --constraint
  kKeepsBest = 1U << 10,   // Returns the best point checked, not the last.
  kWholeBatch = 1U << 11,  // --batch-size full, and no other
  kModels = 1U << 12,      // --aprox-model and --geometry
  kNonconvex = 1U << 13,
  kAnySum = 1U << 14,      // A finite sum that is no linear model's.
  kComposite = 1U << 15,   // A compositional problem; with kAnySum and kBatches, on the full batch.
  kWholeModel = 1U << 16,  // Needs the model in one place, and so refuses --servers.
  kAsync = 1U << 17,       // --exchange async
  kReplicas = 1U << 18,    // --exchange local and --low-rank, on a network or any sum
  kCalibrated = 1U << 19,  // Its defaults follow from a linear model's smoothness; see Calibrate.
  kByFeature = 1U << 20,   // --penalty-factors, --bounds and --group-l1
};

struct MethodEntry {
  std::string_view usage;  // The name that --method takes.
  std::uint32_t abilities;
  double default_epochs;  // The budget when none is given.
  std::unique_ptr<Method> (*make)(const Context& context);

  bool Can(Ability ability) const { return (abilities & ability) != 0; }
  bool only_composite() const { return Can(kComposite) && !Can(kAnySum); }
};

std::span<const MethodEntry> MethodTable();

// Throws InputError.
const MethodEntry& FindMethod(const std::string& name);

// The same, with its abilities on this problem.
MethodEntry FindMethod(const std::string& name, const ProblemTraits& traits);

}  // namespace unisum
