#include "storage/model_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <functional>
#include <numeric>

#include "cluster/table_stream.h"
#include "data/column_names.h"
#include "data/formats/hdf5/schema_file.h"
#include "data/io/hdf5.h"
#include "data/load/memory_budget.h"
#include "problems/losses/loss.h"
#include "storage/penalty_file.h"
#include "storage/seal.h"
#include "storage/table_array.h"
#include "support/atomic_file.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/solo_communicator.h"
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
  Refuse(!IsHdf5File(path), "{}: not a unisum model: it is not an HDF5 file", path);
  hdf5::File file = hdf5::File::OpenToRead(path);
  Refuse(!SaysModel(file), "{}: not a unisum model: it is HDF5, but was not saved by train", path);
  const std::int64_t version = file.IntegerAttribute("format_version");
  const std::string kind = file.TextAttribute("kind");
  RequireKnownFormat(path, kind, version);
  Refuse(kind == kCheckpointKind && !HasUnbrokenSeal(path),
         "{}: the checkpoint is truncated or corrupt", path);
  Require(version >= 1, file, "format_version is below 1");
  return file;
}

// The shape is checked before anything is read, so that a wrong one asks for no memory.
hdf5::Array OpenShaped(const hdf5::Group& root, const std::string& name, const hdf5::Shape& shape,
                       hdf5::Gaps gaps = hdf5::Gaps::kRefused) {
  hdf5::Array array = root.OpenArray(name, gaps);
  Require(array.shape() == shape, root, name + " has the wrong shape");
  return array;
}

void RequireFinite(const hdf5::Group& root, const std::string& name, In values) {
  Require(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }), root,
          name + " holds a NaN or an infinity");
}

std::vector<double> ReadNumbers(const hdf5::Group& root, const std::string& name,
                                const hdf5::Shape& shape) {
  std::vector<double> values = OpenShaped(root, name, shape).Read<double>();
  RequireFinite(root, name, values);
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

void ReadScales(const hdf5::Group& root, const ModelRecord& model, PieceVisitor visit) {
  if (!model.rescaling.standardized) return;
  ReadTable(OpenShaped(root, "/scales", {model.schema.features}, hdf5::Gaps::kAllowed), 1,
            [&](const KeyTable& piece) {
              RequireFinite(root, "/scales", piece.values);
              Require(std::ranges::all_of(piece.values, [](double scale) { return scale > 0; }),
                      root, "/scales holds a number that is not positive");
              visit(piece);
            });
}

// Also finds the number of outputs, which follows from the loss and the classes.
void ReadProblem(const hdf5::Group& root, ModelRecord& model) {
  model.loss = root.TextAttribute("loss");
  model.l2 = root.RealAttribute("l2");
  model.l1 = root.RealAttribute("l1");
  model.constraint = root.TextAttribute("constraint");
  model.has_intercept = root.IntegerAttribute("has_intercept") != 0;
  Require(model.l2 >= 0 && model.l1 >= 0, root, "a penalty is negative or NaN");
  model.by_feature = ReadFeaturePenalties(root, model.schema.features);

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
    Require(width >= 1 && width <= kWidestLayer, root, "a width in hidden is out of range");
    model.hidden.push_back(static_cast<int>(width));
  }
  constexpr std::size_t kMostLayers = 1 << 12;
  Require(model.hidden.size() <= kMostLayers, root, "hidden has too many layers");
  Require(!model.hidden.empty() && model.has_loss(), root, "hidden does not suit the problem");
  model.activation = root.TextAttribute("activation");
  Require(model.activation == "relu" || model.activation == "elu", root,
          "activation is neither relu nor elu");
}

std::string GroupOfLayer(const ModelRecord& model, std::size_t number) {
  return model.hidden.empty() ? "" : fmt::format("/layers/{}", number);
}

hdf5::Array OpenFirstWeights(const hdf5::Group& root, const ModelRecord& model) {
  const Layer first = model.layers().front();
  return OpenShaped(root, GroupOfLayer(model, 0) + "/weights", {first.outputs, first.inputs},
                    hdf5::Gaps::kAllowed);
}

void ReadFirstWeights(const hdf5::Group& root, const ModelRecord& model, PieceVisitor visit) {
  ReadTable(OpenFirstWeights(root, model), 0, [&](const KeyTable& piece) {
    RequireFinite(root, GroupOfLayer(model, 0) + "/weights", piece.values);
    visit(piece);
  });
}

// It grows only by arrays that the file has, so absurd widths ask for no memory.
void ReadRest(const hdf5::Group& root, ModelRecord& model) {
  std::vector<double> biases;
  for (std::size_t number = 0; const Layer& layer : model.layers()) {
    const std::string group = GroupOfLayer(model, number);
    if (number++ == 0) {
      OpenFirstWeights(root, model);
      model.weights.width = static_cast<int>(layer.outputs);
    } else {
      const std::vector<double> weights =
          ReadNumbers(root, group + "/weights", {layer.outputs, layer.inputs});
      for (std::int64_t j = 0; j < layer.inputs; ++j) {
        for (std::int64_t k = 0; k < layer.outputs; ++k)
          model.rest.push_back(weights[k * layer.inputs + j]);
      }
    }
    std::ranges::copy(ReadNumbers(root, group + "/intercept", {layer.outputs}),
                      std::back_inserter(biases));
  }
  model.rest.insert(model.rest.end(), biases.begin(), biases.end());
}

StandardErrors ReadErrors(const hdf5::Group& root, const ModelRecord& model) {
  if (!root.HasAttribute("standard_errors")) return {};
  StandardErrors errors{
      root.TextAttribute("standard_errors"),
      OpenShaped(root, "/standard_errors", {model.schema.features + 1}).Read<double>(),
      root.RealAttribute("deviance"), root.RealAttribute("dispersion")};
  Require((errors.kind == "classical" || errors.kind == "robust") && model.is_linear() &&
              model.outputs == 1,
          root, "standard_errors does not suit the model");
  Require(std::ranges::none_of(errors.values, [](double error) { return error < 0; }), root,
          "/standard_errors holds a negative number");
  return errors;
}

ModelRecord ReadAllButTables(const hdf5::File& file) {
  ModelRecord model;
  model.schema = ReadSchema(file);
  model.classes = ReadClasses(file, model.schema);
  model.class_weights = ReadClassWeights(file, std::ssize(model.classes));
  model.rescaling.standardized = file.HasArray("/scales");
  ReadProblem(file, model);
  ReadArchitecture(file, model);
  ReadRest(file, model);
  model.errors = ReadErrors(file, model);
  return model;
}

void ReadTables(const hdf5::File& file, ModelRecord& model) {
  ReadScales(file, model, [&](const KeyTable& piece) { model.rescaling.scales.Append(piece); });
  ReadFirstWeights(file, model, [&](const KeyTable& piece) { model.weights.Append(piece); });
}

// The stored weights are about the non-zero ones.
void RequireMemoryForModel(const Comm& comm, const hdf5::File& file, const ModelRecord& model,
                           int slices) {
  constexpr double kBytesPerStoredByte = 3;  // With their keys, and room to look them up.
  const auto stored = static_cast<double>(OpenFirstWeights(file, model).stored_bytes());
  RequireMemoryForKeys(comm, file.Where() + ": the model's weights",
                       kBytesPerStoredByte * stored / slices, slices);
}

void WriteProblem(const ModelRecord& model, const hdf5::Group& root) {
  root.SetText("loss", model.loss);
  root.SetReal("l2", model.l2);
  root.SetReal("l1", model.l1);
  root.SetText("constraint", model.constraint);
  WriteFeaturePenalties(model.by_feature, root);
  root.SetInteger("has_intercept", model.has_intercept ? 1 : 0);
  if (model.loss == kMeanVariance) root.SetReal("risk_aversion", model.risk_aversion);
  if (model.loss == kPolicyEvaluation) root.SetReal("discount", model.discount);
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

void WriteErrors(const StandardErrors& errors, const hdf5::Group& root) {
  if (errors.kind.empty()) return;
  root.SetText("standard_errors", errors.kind);
  root.Write("/standard_errors", errors.values);
  root.SetReal("deviance", errors.deviance);
  root.SetReal("dispersion", errors.dispersion);
}

void WritePoint(const ModelRecord& model, const hdf5::Group& root, const TableStream& stream) {
  constexpr auto kChecksum = hdf5::Checksum::kFletcher32;
  const auto write_table = [&](const std::string& name, const hdf5::Shape& shape,
                               const KeyTable& table) {
    WriteTable(root, name, shape, table.fill,
               [&](PieceVisitor visit) { model.sliced ? stream(table, visit) : visit(table); });
  };
  if (model.rescaling.standardized)
    write_table("/scales", {model.schema.features}, model.rescaling.scales);
  if (!model.hidden.empty()) {
    root.SetIntegers("hidden", std::vector<std::int64_t>(model.hidden.begin(), model.hidden.end()));
    root.SetText("activation", model.activation);
    root.CreateGroup("/layers");
  }
  for (std::size_t number = 0; const Layer& layer : model.layers()) {
    const std::string group = GroupOfLayer(model, number);
    if (!group.empty()) root.CreateGroup(group);
    const hdf5::Shape shape = {layer.outputs, layer.inputs};
    if (number++ == 0) {
      write_table(group + "/weights", shape, model.weights);
    } else {
      root.Write(group + "/weights", model.WeightsByOutput(layer), shape, kChecksum);
    }
    root.Write(group + "/intercept", model.intercept(layer), {layer.outputs}, kChecksum);
  }
}

}  // namespace

void RequireKnownFormat(const std::string& path, const std::string& kind, std::int64_t version) {
  if (version <= kFormatVersion) return;
  throw InputError(fmt::format(
      "{}: the {} has format_version {}, but this unisum reads only up to {}; upgrade unisum", path,
      kind, version, kFormatVersion));
}

void WriteModelInto(const hdf5::Group& root, const ModelRecord& model, const std::string& kind,
                    const TableStream& stream) {
  root.SetText("kind", kind);
  root.SetInteger("format_version",
                  kind == kCheckpointKind ? kFormatVersion : model.FormatVersion());
  WriteProblem(model, root);
  WriteSchema(model.schema, root);
  WriteClasses(model, root);
  WritePoint(model, root, stream);
  WriteErrors(model.errors, root);
}

bool IsModelFile(const std::string& path) {
  return IsHdf5File(path) && SaysModel(hdf5::File::OpenToRead(path));
}

ModelRecord ReadModel(const std::string& path) {
  SoloComm alone;
  return ReadModel(alone, path, 0);
}

ModelRecord ReadModel(Comm& comm, const std::string& path, int slices) {
  ModelRecord model;
  std::optional<hdf5::File> file;
  OnCoordinator(comm, [&] {
    model = ReadAllButTables(file.emplace(OpenModel(path)));
    model.sliced = slices > 0 && comm.size() > 1 && model.is_linear() && model.errors.kind.empty();
    RequireMemoryForModel(comm, *file, model, model.sliced ? slices : 1);
    if (!model.sliced) ReadTables(*file, model);
  });
  BroadcastMessage(comm, model);
  if (!model.sliced) return model;
  const auto from_file = [&](auto read) {
    return [&, read](PieceVisitor visit) { read(*file, model, visit); };
  };
  model.rescaling.scales = DealTable(comm, slices, from_file(ReadScales), {.fill = 1});
  model.weights = DealTable(comm, slices, from_file(ReadFirstWeights), {.width = model.outputs});
  return model;
}

void WriteModel(const ModelRecord& model, const std::string& path) {
  SoloComm alone;
  WriteModel(alone, model, path);
}

void WriteModel(Comm& comm, const ModelRecord& model, const std::string& path) {
  Coordinator coordinator(comm);
  const TableStream stream(coordinator, {&model.weights, &model.rescaling.scales});
  coordinator.Run([&] {
    WriteAtomically(path, [&](const std::string& temporary) {
      hdf5::File::Write(temporary, path, [&](const hdf5::File& file) {
        WriteModelInto(file, model, kKind, stream);
      });
    });
  });
}

}  // namespace unisum
