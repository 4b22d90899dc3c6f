#include "formulation/formulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/column_names.h"
#include "formulation/row_weights.h"
#include "problems/losses/loss.h"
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

// Names the first such row in the file, whichever rank holds it.
void RefuseLabelsBelow(double least, Comm& comm, const Shard& shard, const std::string& loss) {
  struct Sighting {
    std::int64_t row;
    double label;
  };
  Sighting mine{shard.total_rows, 0};
  const auto found =
      std::ranges::find_if(shard.labels, [&](double label) { return label < least; });
  if (found != shard.labels.end()) mine = {shard.deal.Number(found - shard.labels.begin()), *found};
  const std::vector<Sighting> all = FromAllRanks(comm, mine);
  const Sighting first = std::ranges::min(all, {}, &Sighting::row);
  if (first.row == shard.total_rows) return;
  throw InputError(fmt::format(
      "{}: row {} (counting from 1) has the label {}, but --loss {} takes none below {}",
      shard.source, first.row + 1, first.label, loss, least));
}

void FormulateComposite(const Shard& shard, const ProblemOptions& options, ModelRecord& model) {
  model.loss = options.kind;
  model.has_intercept = false;
  if (model.loss == kMeanVariance) model.risk_aversion = options.risk_aversion.value_or(1);
  if (model.loss == kPolicyEvaluation) model.discount = options.discount.value_or(0.9);
  Refuse(shard.schema.features == 0, "{}: there are no features", shard.source);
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
  if (traits.least_label > -kInfinity)
    RefuseLabelsBelow(traits.least_label, comm, shard, model.loss);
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
  if (model.has_intercept && model.hidden.empty() && traits.of_residual)
    model.rescaling.label_centre = CentreOfFarLabels(comm, shard);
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
      model.has_loss() && model.hidden.empty() && !options.l1 && options.constraint.empty();
  model.l2 = options.l2.value_or(plain ? 1 / static_cast<double>(shard.total_rows) : 0);
  model.l1 = options.l1.value_or(0);
  model.constraint = options.constraint;
  return model;
}

bool IsUnpenalised(const ModelRecord& model) {
  return model.l2 == 0 && model.l1 == 0 &&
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
  const double label_centre = model.rescaling.label_centre;
  model.rescaling = Standardize(comm, shard, RelativeWeights(comm, shard), model.has_intercept);
  model.rescaling.label_centre = label_centre;
}

std::vector<std::string> Describe(const ModelRecord& model, const Shard& shard,
                                  const ProblemOptions& options) {
  std::string text = model.has_loss() ? model.loss + " loss" : DescribeComposite(model);
  if (!model.classes.empty()) text += fmt::format(" on {} classes", model.classes.size());
  if (model.has_loss() && options.loss.empty()) {
    const bool may_be_amounts = !shard.text_labels && std::ssize(model.classes) > kFewClasses;
    text += may_be_amounts ? " (chosen from the labels; if they are amounts, give --loss squared)"
                           : " (chosen from the labels)";
  }

  if (!model.hidden.empty())
    text += fmt::format(", {} layers of {}", model.activation, fmt::join(model.hidden, " and "));
  text += fmt::format(", l2 = {:.3g}", model.l2);
  if (!options.l2 && model.l2 > 0) text += fmt::format(" (1/{})", shard.total_rows);
  if (model.l1 > 0) text += fmt::format(", l1 = {:.3g}", model.l1);
  if (!model.constraint.empty()) text += ", " + model.constraint;
  if (options.standardize) text += ", standardized features";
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
  const std::vector<std::string>& their_names = start.schema.feature_names;
  const std::vector<std::string>& names = model.schema.feature_names;
  for (std::size_t j = 0; j < std::min(their_names.size(), names.size()); ++j) {
    differ("feature", LowerCase(their_names[j]), LowerCase(names[j]));
  }
  if (!model.has_intercept)
    std::fill(start.rest.begin() + std::ssize(start.later_weights()), start.rest.end(), 0.0);
  return start;
}

}  // namespace unisum
