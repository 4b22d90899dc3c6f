#include "training/suitability.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "methods/method_table.h"
#include "storage/model_record.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Why the method does not suit the problem; empty if it does.
std::string Objection(const MethodEntry& method, const MethodOptions& options,
                      const Outline& outline) {
  if (!outline.compositional && method.only_composite()) {
    return "is for compositional problems, such as --problem mean-variance";
  }
  if (outline.has_dual) return "";
  const bool samples = method.Can(kBatches) && options.batch_size != MethodOptions::kFullBatch;
  if (outline.compositional && !method.only_composite() && (samples || !method.Can(kComposite))) {
    return "takes gradients on batches of rows, which are biased on a compositional problem";
  }
  if (!outline.convex && !method.Can(kNonconvex)) {
    return fmt::format("needs convexity, which {} {}", outline.name, outline.not_convex);
  }
  if (!method.Can(kAnySum) && !method.Can(kComposite)) return "works on the dual of a linear model";
  if (!outline.smooth && !method.Can(kKinks))
    return fmt::format("needs smoothness, and the gradient of {} jumps", outline.name);
  return "";
}

void CheckAprox(const MethodOptions& options, const Outline& outline) {
  const std::string& model = options.aprox_model;
  Refuse(!outline.convex && (model == "bundle" || model == "proximal"),
         "--aprox-model " + model +
             " needs convexity, as its tangents must lie below the loss; use truncated or linear");
  Refuse(!outline.has_floor && (model.empty() || model == "truncated"),
         "--aprox-model truncated needs a lower bound on the loss, and none is known; use "
         "--aprox-model linear");
}

}  // namespace

void CheckProblemOptions(const ProblemOptions& options) {
  const bool portfolio = options.kind == kMeanVariance;
  const bool policy = options.kind == kPolicyEvaluation;
  Refuse(!options.kind.empty() && !portfolio && !policy,
         fmt::format("--problem '{}': it is not one of {}, {}", options.kind, kMeanVariance,
                     kPolicyEvaluation));
  Refuse(!portfolio && (options.risk_aversion || options.levels),
         "--risk-aversion and --levels need --problem mean-variance");
  Refuse(!policy && options.discount, "--discount needs --problem policy-evaluation");
  Refuse(options.levels && options.levels != 1 && options.levels != 2, "--levels must be 1 or 2");
  Refuse(options.discount && !(*options.discount >= 0 && *options.discount <= 1),
         fmt::format("--discount is {}; give a number from 0 to 1, such as 0.9",
                     options.discount.value_or(0)));
  Refuse(!options.kind.empty() &&
             !(options.loss.empty() && options.class_weight.empty() && options.hidden.empty()),
         fmt::format(
             "--problem {} has its own objective; leave out --loss, --class-weight and --hidden",
             options.kind));
  Refuse(!options.kind.empty() && options.standardize,
         "--standardize would change the meaning of --problem " + options.kind);
  Refuse(options.chooses_l2 && options.l2, "give --l2 a number or auto, not both");
  Refuse(options.chooses_l2 && !(options.hidden.empty() && options.kind.empty()),
         "--l2 auto is for linear models; with --hidden or --problem, give a number");
  Refuse(options.hidden.empty() && !options.activation.empty(), "--activation needs --hidden");
  Refuse(!options.activation.empty() && options.activation != "relu" && options.activation != "elu",
         fmt::format("--activation '{}': it is not one of relu, elu", options.activation));
  Refuse(std::ranges::any_of(options.hidden,
                             [](int width) { return width < 1 || width > kWidestLayer; }),
         fmt::format("--hidden is {}; give widths from 1 to {}, as in 256,256",
                     fmt::join(options.hidden, ","), kWidestLayer));
}

void CheckSuitability(const TrainOptions& options, const Outline& outline) {
  const MethodEntry& method = FindMethod(options.method.name);
  if (const std::string objection = Objection(method, options.method, outline);
      !objection.empty()) {
    std::vector<std::string_view> suited;
    for (const MethodEntry& other : MethodTable()) {
      if (Objection(other, {}, outline).empty()) suited.push_back(other.usage);
    }
    throw InputError(fmt::format("--method {} {}; use --method {}", method.usage, objection,
                                 fmt::join(suited, ", ")));
  }
  Refuse(
      !outline.has_dual && options.cluster.exchange == "local",
      "--exchange local takes dual steps, which need a convex linear model; use --exchange sync");
  if (method.Can(kModels)) CheckAprox(options.method, outline);
}

}  // namespace unisum
