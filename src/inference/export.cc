#include "unisum/export.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <climits>
#include <cmath>
#include <iterator>

#include "data/column_names.h"
#include "data/formats/table/cells.h"
#include "inference/onnx/onnx.h"
#include "problems/losses/loss.h"
#include "storage/model_record.h"
#include "support/refuse.h"

namespace unisum {
namespace {

// A feature's weight for each output; after the last feature, the intercepts.
std::span<const double> WeightsOf(const ModelRecord& model, std::span<const double> point,
                                  std::int64_t feature) {
  return point.subspan(feature * model.outputs, model.outputs);
}

// LIBLINEAR goes by it to tell a regression, and to allow probabilities, which are right only for
// two classes.
const char* SolverType(const ModelRecord& model) {
  if (model.classes.empty()) return "L2R_L2LOSS_SVR";
  if (model.loss == "hinge") return "L2R_L1LOSS_SVC_DUAL";
  if (model.loss == "squared-hinge") return "L2R_L2LOSS_SVC";
  return model.classes.size() == 2 ? "L2R_LR" : "MCSVM_CS";
}

std::vector<int> IntegerLabels(const ModelRecord& model, std::vector<std::string>& warnings) {
  const bool whole =
      model.schema.text_classes.empty() && std::ranges::all_of(model.classes, [](const Class& one) {
        return one.value == std::trunc(one.value) && std::abs(one.value) <= INT_MAX;
      });
  std::vector<int> labels;
  std::vector<std::string> meanings;
  for (const Class& one : model.classes) {
    labels.push_back(whole ? static_cast<int>(one.value) : static_cast<int>(labels.size()));
    meanings.push_back(fmt::format("{} is {}", labels.back(), Shown(one.name)));
  }
  if (!whole) {
    warnings.push_back(
        "LIBLINEAR's labels are integers, so the classes are numbered in sorted order: " +
        Listed(meanings));
  }
  return labels;
}

Exported ForLiblinear(const ModelRecord& model) {
  Refuse(!model.has_loss() || TraitsOfLoss(model.loss).link != Link::kIdentity,
         "LIBLINEAR cannot predict with a " + model.loss + " model; use --format csv");
  Refuse(model.schema.shifts(), "LIBLINEAR cannot add an offset or an exposure; use --format csv");
  Exported result;
  const auto out = std::back_inserter(result.text);
  const bool two_classes = model.classes.size() == 2;
  fmt::format_to(out, "solver_type {}\nnr_class {}\n", SolverType(model),
                 std::max<std::size_t>(model.classes.size(), 2));
  if (!model.classes.empty()) {
    std::vector<int> labels = IntegerLabels(model, result.warnings);
    if (two_classes) std::ranges::reverse(labels);  // A positive score means the first.
    fmt::format_to(out, "label {}\n", fmt::join(labels, " "));
  }
  const std::int64_t features = model.schema.features;
  const std::vector<double> point = model.Point();
  fmt::format_to(out, "nr_feature {}\nbias {}\nw\n", features, model.has_intercept ? 1 : -1);
  for (std::int64_t j = 0; j < features + (model.has_intercept ? 1 : 0); ++j) {
    const std::span<const double> weights = WeightsOf(model, point, j);
    if (two_classes && model.outputs == 2) {
      fmt::format_to(out, "{} \n", weights[1] - weights[0]);
    } else {
      fmt::format_to(out, "{} \n", fmt::join(weights, " "));
    }
  }

  if (!model.schema.fields.empty()) {
    result.warnings.emplace_back(
        "the model is of a table, so LIBLINEAR needs rows whose features are coded and ordered as "
        "--format csv lists them");
  } else if (model.schema.index_base == 0) {
    result.warnings.emplace_back(
        "the training data count features from 0 and LIBLINEAR from 1; add 1 to each index in its "
        "input");
  }
  return result;
}

// What starts with a sign or a digit may be taken for a formula or a number, and MARCH1 for a date.
bool SpreadsheetsConvert(std::string_view name) {
  if (name.empty()) return false;
  const auto first = static_cast<unsigned char>(name[0]);
  if (first < 0x80 && std::isalpha(first) == 0 && first != '_') return true;
  const std::string lower = LowerCase(name);
  const std::size_t letters = lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  if (letters == std::string::npos) return lower == "true" || lower == "false";
  return table::IsMonth(lower.substr(0, letters)) &&
         lower.find_first_not_of("0123456789 -/.,", letters) == std::string::npos;
}

std::string TextCell(const std::string& name) {
  return InQuotes(SpreadsheetsConvert(name) ? '\'' + name : name);
}

// A cell is empty where the data do not determine the weight.
std::string InferenceCells(const Coefficient& one) {
  std::string cells;
  for (const double value : {one.standard_error, one.z, one.p, one.low, one.high})
    cells += std::isfinite(value) ? fmt::format(",{}", value) : ",";
  return cells;
}

Exported ForSpreadsheets(const ModelRecord& model, const std::optional<Inference>& inference) {
  const auto tested = [&](std::int64_t number) {
    return inference ? InferenceCells(inference->coefficients[number]) : "";
  };
  std::string text = "feature";
  if (model.outputs == 1) text += ",weight";
  for (int k = 0; model.outputs > 1 && k < model.outputs; ++k)
    text += ',' + TextCell("class " + model.classes[k].name);
  text += inference ? ",standard_error,z,p,low,high\n" : "\n";
  const auto out = std::back_inserter(text);
  const std::vector<double> point = model.Point();
  const std::vector<std::string> names = model.schema.NameFeatures();
  for (std::int64_t j = 0; j < model.schema.features; ++j) {
    fmt::format_to(
        out, "{},{}{}\n", names.empty() ? model.schema.NameOfFeature(j) : TextCell(names[j]),
        fmt::join(WeightsOf(model, point, j), ","), tested(model.has_intercept ? j + 1 : j));
  }
  if (model.has_intercept)
    fmt::format_to(out, "(intercept),{}{}\n", fmt::join(model.rest, ","), tested(0));
  // Without a byte-order mark, Excel takes UTF-8 for a legacy code page.
  const bool ascii = std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
  return {ascii ? text : "\xEF\xBB\xBF" + text};
}

}  // namespace

Exported Export(const Model& model, const std::string& format) {
  Refuse(format != "liblinear" && format != "csv" && format != "onnx",
         "--format '{}': it is not one of liblinear, csv, onnx", format);
  Refuse(!model.hidden().empty() && format != "onnx",
         "a network cannot be exported as {}; use --format onnx, or take its layers from the model "
         "file, under /layers",
         format);
  constexpr double kBytesPerWeight = 48;  // As a number and as text, which grows by doubling.
  model.record().RequireDenseCopy(kBytesPerWeight);
  if (format == "onnx") return ForOnnx(model.record());
  return format == "csv" ? ForSpreadsheets(model.record(), model.inference())
                         : ForLiblinear(model.record());
}

}  // namespace unisum
