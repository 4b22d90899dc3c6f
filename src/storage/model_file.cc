#include "storage/model_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <functional>
#include <numeric>

#include "data/column_names.h"
#include "data/hdf5.h"
#include "data/schema_file.h"
#include "problems/loss.h"
#include "storage/seal.h"
#include "support/atomic_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr const char* kKind = "model";

// A pipe is not looked into, since that would use it up.
bool IsHdf5File(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && hdf5::IsHdf5(path);
}

bool SaysModel(const hdf5::Group& root) {
  return root.HasAttribute("kind") &&
         (root.TextAttribute("kind") == kKind || root.TextAttribute("kind") == kCheckpointKind);
}

hdf5::File OpenModel(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) {
    throw InputError(fmt::format("{}: cannot open: {}", path, std::strerror(errno)));
  }
  if (!IsHdf5File(path)) throw InputError(path + ": not a unisum model: it is not an HDF5 file");
  hdf5::File file = hdf5::File::OpenToRead(path);
  if (!SaysModel(file)) {
    throw InputError(path + ": not a unisum model: it is HDF5, but was not saved by train");
  }
  const std::int64_t version = file.IntegerAttribute("format_version");
  const std::string kind = file.TextAttribute("kind");
  RequireKnownFormat(path, kind, version);
  if (kind == kCheckpointKind && !HasUnbrokenSeal(path)) {
    throw InputError(path + ": the checkpoint is truncated or corrupt");
  }
  Require(version >= 1, file, "format_version is below 1");
  return file;
}

// The shape is checked first, so that a wrong one asks for no memory.
std::vector<double> ReadNumbers(const hdf5::Group& root, const std::string& name,
                                const hdf5::Shape& shape) {
  const hdf5::Array array = root.OpenArray(name);
  Require(array.shape() == shape, root, name + " has the wrong shape");
  std::vector<double> values = array.Read<double>();
  Require(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }), root,
          name + " holds a NaN or an infinity");
  return values;
}

std::vector<Class> ReadClasses(const hdf5::Group& root, const Schema& schema) {
  if (!root.HasArray("/classes")) return {};
  const std::vector<std::string> names = root.OpenArray("/class_names").ReadTexts();
  std::vector<double> values(names.size());
  if (schema.text_classes.empty()) {
    values = ReadNumbers(root, "/classes", {std::ssize(names)});
  } else {
    Require(names == schema.text_classes, root, "/class_names differs from the schema's classes");
    std::iota(values.begin(), values.end(), 0.0);
  }
  Require(std::ranges::all_of(names, IsOneLine), root, "/class_names holds a control character");
  Require(std::ranges::adjacent_find(values, std::greater_equal()) == values.end(), root,
          "/classes is not sorted");
  std::vector<Class> classes(names.size());
  for (std::size_t c = 0; c < classes.size(); ++c) classes[c] = {values[c], names[c]};
  return classes;
}

std::vector<double> ReadClassWeights(const hdf5::Group& root, std::int64_t classes) {
  if (!root.HasArray("/class_weights")) return {};
  std::vector<double> weights = ReadNumbers(root, "/class_weights", {classes});
  Require(std::ranges::all_of(weights, [](double weight) { return weight >= 0; }), root,
          "/class_weights holds a negative number");
  return weights;
}

std::vector<double> ReadScales(const hdf5::Group& root, std::int64_t features) {
  if (!root.HasArray("/scales")) return {};
  std::vector<double> scales = ReadNumbers(root, "/scales", {features});
  Require(std::ranges::all_of(scales, [](double scale) { return scale > 0; }), root,
          "/scales holds a number that is not positive");
  return scales;
}

// Also finds the number of outputs, which follows from the loss and the classes.
void ReadProblem(const hdf5::Group& root, ModelRecord& model) {
  model.loss = root.TextAttribute("loss");
  model.l2 = root.RealAttribute("l2");
  model.l1 = root.RealAttribute("l1");
  model.constraint = root.TextAttribute("constraint");
  model.has_intercept = root.IntegerAttribute("has_intercept") != 0;
  Require(model.l2 >= 0 && model.l1 >= 0, root, "a penalty is negative or NaN");

  if (model.loss == kMeanVariance) model.risk_aversion = root.RealAttribute("risk_aversion");
  if (model.loss == kPolicyEvaluation) model.discount = root.RealAttribute("discount");
  if (!model.has_loss())
    return Require(model.classes.empty(), root, "/classes does not suit the problem");

  bool classifies = false;
  try {
    classifies = TraitsOfLoss(model.loss).classifies;
  } catch (const InputError&) {
    throw InputError(fmt::format("{}: the model's loss, '{}', is unknown to this unisum",
                                 root.Where(), model.loss));
  }
  const int classes = static_cast<int>(model.classes.size());
  Require(classifies ? classes >= 2 : classes == 0, root, "/classes does not suit the loss");
  model.outputs = MakeLoss(model.loss, classes)->outputs();
}

void ReadArchitecture(const hdf5::Group& root, ModelRecord& model) {
  if (!root.HasAttribute("hidden")) return;
  for (const std::int64_t width : root.IntegersAttribute("hidden")) {
    Require(width >= 1 && width <= INT_MAX, root, "a width in hidden is out of range");
    model.hidden.push_back(static_cast<int>(width));
  }
  Require(!model.hidden.empty() && model.has_loss(), root, "hidden does not suit the problem");
  model.activation = root.TextAttribute("activation");
  Require(model.activation == "relu" || model.activation == "elu", root,
          "activation is neither relu nor elu");
}

std::string GroupOfLayer(const ModelRecord& model, std::size_t number) {
  return model.hidden.empty() ? "" : fmt::format("/layers/{}", number);
}

// The point grows only by arrays that the file has, so absurd widths ask for no memory.
void ReadPoint(const hdf5::Group& root, ModelRecord& model) {
  std::vector<double> biases;
  for (std::size_t number = 0; const Layer& layer : model.layers()) {
    const std::string group = GroupOfLayer(model, number++);
    const std::vector<double> weights =
        ReadNumbers(root, group + "/weights", {layer.outputs, layer.inputs});
    std::ranges::copy(ReadNumbers(root, group + "/intercept", {layer.outputs}),
                      std::back_inserter(biases));
    model.point.reserve(model.point.size() + weights.size() + biases.size());
    for (std::int64_t j = 0; j < layer.inputs; ++j) {
      for (std::int64_t k = 0; k < layer.outputs; ++k) {
        model.point.push_back(weights[k * layer.inputs + j]);
      }
    }
  }
  model.point.insert(model.point.end(), biases.begin(), biases.end());
}

void WriteProblem(const ModelRecord& model, const hdf5::Group& root) {
  root.SetText("loss", model.loss);
  root.SetReal("l2", model.l2);
  root.SetReal("l1", model.l1);
  root.SetText("constraint", model.constraint);
  root.SetInteger("has_intercept", model.has_intercept ? 1 : 0);
  if (model.loss == kMeanVariance) root.SetReal("risk_aversion", model.risk_aversion);
  if (model.loss == kPolicyEvaluation) root.SetReal("discount", model.discount);
  if (!model.rescaling.scales.empty()) root.Write("/scales", model.rescaling.scales);
}

void WriteClasses(const ModelRecord& model, const hdf5::Group& root) {
  if (model.classes.empty()) return;
  std::vector<double> values(model.classes.size());
  std::ranges::transform(model.classes, values.begin(), &Class::value);
  if (model.schema.text_classes.empty()) {
    root.Write("/classes", values);
  } else {
    root.WriteTexts("/classes", model.ClassNames());
  }
  root.WriteTexts("/class_names", model.ClassNames());
  if (!model.class_weights.empty()) root.Write("/class_weights", model.class_weights);
}

void WritePoint(const ModelRecord& model, const hdf5::Group& root) {
  constexpr auto kChecksum = hdf5::Checksum::kFletcher32;
  if (!model.hidden.empty()) {
    root.SetIntegers("hidden", std::vector<std::int64_t>(model.hidden.begin(), model.hidden.end()));
    root.SetText("activation", model.activation);
    root.CreateGroup("/layers");
  }
  for (std::size_t number = 0; const Layer& layer : model.layers()) {
    const std::string group = GroupOfLayer(model, number++);
    if (!group.empty()) root.CreateGroup(group);
    root.Write(group + "/weights", model.WeightsByOutput(layer), {layer.outputs, layer.inputs},
               kChecksum);
    root.Write(group + "/intercept", model.intercept(layer), {layer.outputs}, kChecksum);
  }
}

}  // namespace

void RequireKnownFormat(const std::string& path, const std::string& kind, std::int64_t version) {
  if (version <= kModelFormatVersion) return;
  throw InputError(fmt::format(
      "{}: the {} has format_version {}, but this unisum reads only up to {}; upgrade unisum", path,
      kind, version, kModelFormatVersion));
}

void WriteModelInto(const hdf5::Group& root, const ModelRecord& model, const std::string& kind) {
  root.SetText("kind", kind);
  root.SetInteger("format_version", kModelFormatVersion);
  WriteProblem(model, root);
  WriteSchema(model.schema, root);
  WriteClasses(model, root);
  WritePoint(model, root);
}

bool IsModelFile(const std::string& path) {
  return IsHdf5File(path) && SaysModel(hdf5::File::OpenToRead(path));
}

ModelRecord ReadModel(const std::string& path) {
  const hdf5::File file = OpenModel(path);
  ModelRecord model;
  model.schema = ReadSchema(file);
  model.classes = ReadClasses(file, model.schema);
  model.class_weights = ReadClassWeights(file, std::ssize(model.classes));
  model.rescaling.scales = ReadScales(file, model.schema.features);
  ReadProblem(file, model);
  ReadArchitecture(file, model);
  ReadPoint(file, model);
  return model;
}

void WriteModel(const ModelRecord& model, const std::string& path) {
  WriteAtomically(path, [&](const std::string& temporary) {
    const hdf5::File file = hdf5::File::Create(temporary, path);
    WriteModelInto(file, model, kKind);
    file.Flush();
  });
}

}  // namespace unisum
