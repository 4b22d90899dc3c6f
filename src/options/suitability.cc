// Which methods suit which problems.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "methods/method_table.h"
#include "options/option.h"
#include "problems/traits.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Why the method does not suit the problem; empty if it does.
std::string Objection(const MethodEntry& method, const MethodOptions& options,
                      const ProblemTraits& traits) {
  if (!traits.compositional && method.only_composite()) {
    return "is for compositional problems, such as --problem mean-variance";
  }
  if (traits.has_dual) return "";
  const bool samples = method.Can(kBatches) && options.batch_size != MethodOptions::kFullBatch;
  if (traits.compositional && !method.only_composite() && (samples || !method.Can(kComposite))) {
    return "takes gradients on batches of rows, which are biased on a compositional problem";
  }
  if (!traits.convex && !method.Can(kNonconvex)) {
    return fmt::format("needs convexity, which {} {}", traits.name, traits.not_convex);
  }
  if (!method.Can(kAnySum) && !method.Can(kComposite)) return "works on the dual of a linear model";
  if (!traits.smooth && !method.Can(kKinks))
    return fmt::format("needs smoothness, and the gradient of {} jumps", traits.name);
  return "";
}

void CheckAprox(const MethodOptions& options, const ProblemTraits& traits) {
  const std::string& model = options.aprox_model;
  Refuse(!traits.convex && (model == "bundle" || model == "proximal"),
         "--aprox-model " + model +
             " needs convexity, as its tangents must lie below the loss; use truncated or linear");
  Refuse(!traits.has_floor && (model.empty() || model == "truncated"),
         "--aprox-model truncated needs a lower bound on the loss, and none is known; use "
         "--aprox-model linear");
}

}  // namespace

void CheckSuitability(const TrainOptions& options, const ProblemTraits& traits) {
  const MethodEntry& method = FindMethod(options.method.name);
  if (const std::string objection = Objection(method, options.method, traits); !objection.empty()) {
    std::vector<std::string_view> suited;
    for (const MethodEntry& other : MethodTable()) {
      if (Objection(other, {}, traits).empty()) suited.push_back(other.usage);
    }
    throw InputError(fmt::format("--method {} {}; use --method {}", method.usage, objection,
                                 fmt::join(suited, ", ")));
  }
  if (method.Can(kModels)) CheckAprox(options.method, traits);
}

}  // namespace unisum
