#include "formulation/formulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/column_names.h"
#include "formulation/named_features.h"
#include "formulation/row_checks.h"
#include "formulation/row_weights.h"
#include "problems/losses/row_losses.h"
#include "problems/penalties/constraint.h"
#include "storage/model_file.h"
#include "support/refuse.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr int kFewClasses = 10;  // More whole numbers than this may well be amounts.

std::string GuessLoss(const Shard& shard) {
  const std::vector<Class>& classes = shard.classes;
  constexpr std::size_t kMostGuessedClasses = 32;
  if (shard.has.exposures && !shard.text_labels) return "poisson";
  if (classes.empty()) return "squared";
  if (classes.size() <= 2) return "logistic";
  if (shard.text_labels) return "softmax";
  const bool integers = std::ranges::all_of(
      classes, [](const Class& one) { return one.value == std::round(one.value); });
  if (!integers || classes.size() > kMostGuessedClasses) return "squared";
  // Classes recur, and in a small file their numbers lie close together. Amounts do neither.
  constexpr double kRowsOfAClass = 3;
  const auto count = static_cast<double>(classes.size());
  const auto rows = static_cast<double>(shard.total_rows);
  const bool close_together = classes.back().value - classes.front().value < 2 * count;
  const bool recur = rows >= kRowsOfAClass * count;

  return recur || (close_together && (rows > count || count <= kFewClasses)) ? "softmax"
                                                                             : "squared";
}

void CheckClasses(const Shard& shard, const std::string& loss) {
  const std::size_t classes = shard.classes.size();
  Refuse(classes == 0,
         "{}: too many distinct labels for --loss {}; for a regression use "
         "--loss squared",
         shard.source, loss);
  if (classes == 1) {
    if (const auto& rivals = shard.rival_spellings; !rivals.empty()) {
      throw InputError(
          fmt::format("{}: a single class: the labels {} and {} are the same number; if they are "
                      "two classes, name their column with --categorical",
                      shard.source, Shown(rivals[0]), Shown(rivals[1])));
    }

    throw InputError(
        fmt::format("{}: a single class: every row has the label {}, and a classifier "
                    "needs two or more",
                    shard.source, shard.classes[0].name));
  }
  Refuse(classes > 2 && TraitsOfLoss(loss).two_classes,
         "{}: {} classes, but --loss {} takes two; use --loss softmax", shard.source, classes,
         loss);
}

void FormulateComposite(const Shard& shard, const ProblemOptions& options, ModelRecord& model) {
  model.loss = options.kind;
  model.has_intercept = false;
  CheckShifts(shard, model);
  if (model.loss == kMeanVariance) model.risk_aversion = options.risk_aversion.value_or(1);
  if (model.loss == kPolicyEvaluation) model.discount = options.discount.value_or(0.9);
  Refuse(shard.schema.features == 0, "{}: there are no features", shard.source);
}

// Amounts and shifts come in any units, which can put the score 0 far from every label. This is a
// round number near the best constant if so, and else 0.
double CentreOfFarScores(Comm& comm, const Shard& shard, const ModelRecord& model) {
  constexpr double kFar = 3;  // With the log link, a factor of 20 in the curvature.
  const LossTraits traits = TraitsOfLoss(model.loss);
  if (!shard.shifted() && traits.dispersion != Dispersion::kEstimated) return 0;
  const RowLosses losses(shard, MakeLoss(model.loss, static_cast<int>(model.classes.size())),
                         TrainingWeights(comm, shard, model));
  double centre = -losses.TypicalShift(comm);
  if (traits.link == Link::kLog) {
    double sum = 0;
    for (Row row = 0; row < shard.labels.size(); ++row)
      sum += losses.weight(row) * losses[row].target();
    centre += std::log(SumOverRanks(comm, sum) / static_cast<double>(shard.total_rows));
  }
  centre = std::round(centre);
  return std::isfinite(centre) && std::abs(centre) >= kFar ? centre : 0;
}

void FormulateLoss(Comm& comm, const Shard& shard, const ProblemOptions& options,
                   ModelRecord& model) {
  model.loss = options.loss.empty() ? GuessLoss(shard) : options.loss;
  const LossTraits traits = TraitsOfLoss(model.loss);
  if (shard.text_labels && !traits.classifies) {
    throw InputError(
        fmt::format("{}: --loss {} needs numbers for labels, but they are text, such as {}; name "
                    "another column with --label",
                    shard.source, model.loss, Shown(shard.classes.back().name)));
  }
  CheckLabels(comm, shard, model.loss);
  if (traits.classifies) {
    CheckClasses(shard, model.loss);
    model.classes = shard.classes;
  }
  if (!options.class_weight.empty()) {
    Refuse(!traits.classifies,
           "--class-weight needs classes, but the {} loss is for regression; use --weight",
           model.loss);
    model.class_weights = ClassWeights(comm, shard, options.class_weight);
  }
  model.outputs = MakeLoss(model.loss, static_cast<int>(model.classes.size()))->outputs();
  model.has_intercept = options.intercept;
  model.hidden = options.hidden;
  if (!model.hidden.empty())
    model.activation = options.activation.empty() ? "relu" : options.activation;
  if (model.has_intercept) model.rescaling = CentreFarColumns(shard);
  CheckShifts(shard, model);
  if (model.has_intercept && model.hidden.empty()) {
    Rescaling& rescaling = model.rescaling;
    rescaling.label_centre =
        traits.of_residual ? CentreOfFarLabels(comm, shard) : CentreOfFarScores(comm, shard, model);
    rescaling.in_offsets = !traits.of_residual && rescaling.label_centre != 0;
  }
  if (options.standardize) StandardizeFeatures(comm, shard, model);
}

std::string DescribeComposite(const ModelRecord& model) {
  return model.loss == kMeanVariance
             ? fmt::format("mean-variance with risk aversion {:g}", model.risk_aversion)
             : fmt::format("policy evaluation with discount {:g}", model.discount);
}

}  // namespace

ModelRecord Formulate(Comm& comm, const Shard& shard, const ProblemOptions& options) {
  Refuse(options.kind != shard.schema.problem,
         "{}: was read for the problem '{}', not '{}'; set DataOptions::problem to match",
         shard.source, shard.schema.problem, options.kind);
  Refuse(!shard.labelled, shard.source + ": was read without labels; set DataOptions::labelled");
  ModelRecord model;
  model.schema = shard.schema;
  options.kind.empty() ? FormulateLoss(comm, shard, options, model)
                       : FormulateComposite(shard, options, model);
  const bool plain =
      model.is_linear() && !options.l1 && !options.group_l1 && options.constraint.empty();
  model.l2 = options.l2.value_or(plain ? 1 / static_cast<double>(shard.exposed_rows()) : 0);
  model.l1 = options.l1.value_or(0);
  model.constraint = options.constraint;
  model.by_feature = PenaltiesByFeature(comm, model.schema, options);
  return model;
}

bool IsUnpenalised(const ModelRecord& model) {
  return model.l2 == 0 && model.l1 == 0 && model.by_feature.group_l1 == 0 &&
         MakeConstraint(model.constraint)->Diameter(2) == kInfinity;
}

// With no penalty the units of the columns are the solver's own affair. A step, a diameter and the
// like are given in the data's units, and a run with no tolerance is an experiment in those.
bool MayChooseUnits(const ModelRecord& model, const TrainOptions& options) {
  const MethodOptions& method = options.method;
  return IsUnpenalised(model) && model.constraint.empty() && options.stopping.tol > 0 &&
         !method.step && !method.diameter && !method.epsilon && method.geometry.empty() &&
         method.mahalanobis.empty();
}

void StandardizeFeatures(Comm& comm, const Shard& shard, ModelRecord& model) {
  const Rescaling before = std::exchange(
      model.rescaling, Standardize(comm, shard, RelativeWeights(comm, shard), model.has_intercept));
  model.rescaling.label_centre = before.label_centre;
  model.rescaling.in_offsets = before.in_offsets;
}

std::vector<std::string> Describe(const ModelRecord& model, const Shard& shard,
                                  const ProblemOptions& options) {
  std::string text = model.has_loss() ? model.loss + " loss" : DescribeComposite(model);
  if (!model.classes.empty()) text += fmt::format(" on {} classes", model.classes.size());
  if (model.has_loss() && options.loss.empty()) {
    const bool may_be_amounts = !shard.text_labels && std::ssize(model.classes) > kFewClasses;
    text += may_be_amounts ? " (chosen from the labels; if they are amounts, give --loss squared)"
            : shard.has.exposures && model.classes.empty() ? " (chosen for the exposure)"
                                                           : " (chosen from the labels)";
  }

  if (!model.hidden.empty())
    text += fmt::format(", {} layers of {}", model.activation, fmt::join(model.hidden, " and "));
  text += fmt::format(", l2 = {:.3g}", model.l2);
  if (!options.l2 && model.l2 > 0) text += fmt::format(" (1/{})", shard.exposed_rows());
  if (model.l1 > 0) text += fmt::format(", l1 = {:.3g}", model.l1);
  if (model.by_feature.group_l1 > 0)
    text += fmt::format(", group l1 = {:.3g}", model.by_feature.group_l1);
  if (!options.penalty_factors.empty()) text += ", penalty factors";
  if (!options.bounds.empty()) text += ", bounds";
  if (!model.constraint.empty()) text += ", " + model.constraint;
  if (options.standardize) text += ", standardized features";
  for (const Attribute& attribute : kShiftAttributes) {
    if (shard.has[attribute]) text += fmt::format(", an {} for each row", attribute.name);
  }
  if (shard.has.weights) text += ", weighted rows";
  if (!model.class_weights.empty()) text += ", weighted classes";
  if (!model.has_intercept) text += ", no intercept";
  if (!shard.rounded) return {text};
  return {text, "the features are rounded to single precision; --precision double avoids that"};
}

ModelRecord ReadStart(Comm& comm, const std::string& path, const ModelRecord& model, int slices) {
  ModelRecord start = ReadModel(comm, path, slices);
  const auto differ = [&](const char* what, auto theirs, auto ours) {
    if (theirs == ours) return;
    throw InputError(
        fmt::format("--init {}: its {} is {}, but this problem's is {}", path, what, theirs, ours));
  };
  differ("number of features", start.schema.features, model.schema.features);
  differ("first feature index", start.schema.index_base, model.schema.index_base);
  differ("number of classes", start.classes.size(), model.classes.size());
  differ("number of outputs", start.outputs, model.outputs);
  differ("--hidden", fmt::format("{}", fmt::join(start.hidden, ",")),
         fmt::format("{}", fmt::join(model.hidden, ",")));
  for (std::size_t k = 0; k < model.classes.size(); ++k) {
    differ("class", start.classes[k].value, model.classes[k].value);
    if (!model.schema.text_classes.empty())
      differ("class", start.classes[k].name, model.classes[k].name);
  }
  const auto names_in = [](const Schema& schema) {
    return schema.hash_bits > 0 ? std::vector<std::string>() : schema.NameFeatures();
  };
  const std::vector<std::string> their_names = names_in(start.schema);
  const std::vector<std::string> names = names_in(model.schema);
  for (std::size_t j = 0; j < std::min(their_names.size(), names.size()); ++j) {
    differ("feature", LowerCase(their_names[j]), LowerCase(names[j]));
  }
  if (!model.has_intercept)
    std::fill(start.rest.begin() + std::ssize(start.later_weights()), start.rest.end(), 0.0);
  return start;
}

}  // namespace unisum
