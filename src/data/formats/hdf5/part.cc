#include "data/formats/hdf5/part.h"

#include <fmt/format.h>

#include <cmath>

#include "data/column_names.h"
#include "data/formats/hdf5/layout.h"
#include "data/formats/hdf5/schema_file.h"
#include "support/refuse.h"

namespace unisum {
namespace {

namespace layout = hdf5_layout;

[[noreturn]] void FailToFind(const hdf5::File& file, const std::string& name, std::string_view what,
                             std::string_view option) {
  constexpr std::size_t kMostListed = 12;
  std::vector<std::string> arrays = file.ListArrays();
  for (std::string& array : arrays) array = fmt::format("/{}", array);
  if (arrays.size() > kMostListed) {
    arrays.resize(kMostListed);
    arrays.emplace_back("...");
  }
  if (arrays.empty()) arrays.emplace_back("no arrays");
  throw InputError(fmt::format("{}: there is no {}; name the {} with {} (the file has {})",
                               file.Where(), name, what, option, fmt::join(arrays, ", ")));
}

std::vector<Class> ReadClassNames(const hdf5::File& file) {
  if (!file.HasArray(layout::kClassNames) || !file.HasArray(layout::kClassValues)) return {};
  const std::vector<std::string> names = file.OpenArray(layout::kClassNames).ReadTexts();
  const std::vector<double> values = file.OpenArray(layout::kClassValues).Read<double>();
  if (names.size() != values.size()) {
    throw InputError(fmt::format("{}: {} and {} differ in length", file.Where(),
                                 layout::kClassNames, layout::kClassValues));
  }
  std::vector<Class> classes;
  for (std::size_t at = 0; at < names.size(); ++at) classes.push_back({values[at], names[at]});
  return classes;
}

// netCDF and its kin pack numbers into integers, and mark the missing ones, by these attributes.
void WarnOfPacking(const hdf5::Array& array, std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  const auto look_for = [&](const char* name, double harmless) {
    if (!array.holds_numbers() || !array.HasAttribute(name)) return;
    try {
      const double value = array.RealAttribute(name);
      if (value != harmless && !std::isnan(value))
        names.push_back(fmt::format("{} = {}", name, value));
    } catch (const InputError&) {
      names.emplace_back(name);
    }
  };
  look_for("_FillValue", NAN);
  look_for("missing_value", NAN);
  look_for("scale_factor", 1);
  look_for("add_offset", 0);
  constexpr double kVastFill =
      1e9;  // netCDF always sets one, and such a value shows where it stands.
  if (const double fill = array.fill_value();
      names.empty() && fill != 0 && std::abs(fill) < kVastFill)
    names.push_back(fmt::format("the fill value {}", fill));
  if (names.empty()) return;

  warnings.push_back(
      fmt::format("{}: has {}, but its numbers are read as they are stored; unpack them and fill "
                  "in any missing ones first",
                  array.Where(), Listed(names)));
}

}  // namespace

hdf5::File OpenDataSet(const std::string& path) {
  hdf5::File file = hdf5::File::OpenToRead(path);
  if (!file.HasAttribute(layout::kVersionName)) return file;
  const std::int64_t version = file.IntegerAttribute(layout::kVersionName);
  if (version <= layout::kVersion) return file;
  throw InputError(fmt::format("{}: {} is {}, and this unisum reads up to {}; use a newer one",
                               file.Where(), layout::kVersionName, version, layout::kVersion));
}

std::string FeaturesName(const hdf5::File& file, const DataOptions& options) {
  std::string name = options.features.empty() ? layout::kFeatures : options.features;
  if (!file.HasArray(name) && !file.HasGroup(name))
    FailToFind(file, name, "features", "--features");
  return name;
}

hdf5::Array OpenPerRow(const hdf5::File& file, const std::string& name, const std::string& what,
                       std::int64_t rows) {
  if (!file.HasArray(name)) FailToFind(file, name, what + "s", "--" + what);
  hdf5::Array array = file.OpenArray(name);
  const hdf5::Shape shape = array.shape();
  if (shape.empty() || shape[0] != rows || array.size() != rows) {
    throw InputError(fmt::format("{}: has shape ({}), not one {} for each of the {} rows",
                                 array.Where(), fmt::join(shape, ", "), what, rows));
  }
  return array;
}

Hdf5Part::Hdf5Part(const ReadRequest& request, const std::string& path) {
  const hdf5::File file = OpenDataSet(path);
  OpenFeatures(file, request);
  OpenLabels(file, request);
  if (request.schema) summary_.schema = *request.schema;
  summary_.bytes = facts().bytes;
  summary_.single_precision = facts().single_precision;
}

// Where both the file and the training data name their features, the names decide.
void Hdf5Part::OpenFeatures(const hdf5::File& file, const ReadRequest& request) {
  const std::string name = FeaturesName(file, request.options);
  Schema& own = summary_.schema;
  const bool usual = request.options.features.empty() || name == layout::kFeatures;
  if (usual && HasSchema(file)) own = ReadSchema(file);
  if ((usual || request.wants_returns()) && file.HasArray(layout::kFeatureNames)) {
    own.feature_names = file.OpenArray(layout::kFeatureNames).ReadTexts();
  }
  if (file.HasAttribute(layout::kIndexBase)) {
    own.index_base = file.IntegerAttribute(layout::kIndexBase) == 0 ? 0 : 1;
  }

  const std::vector<std::string>& names = own.feature_names;
  const std::optional<Schema>& training = request.schema;
  const bool by_name = training && !names.empty() && !training->feature_names.empty();
  features_ = Hdf5Matrix::Open(file, name, by_name ? std::nullopt : training);
  if (file.HasArray(name)) WarnOfPacking(file.OpenArray(name), summary_.warnings);
  Refuse(!names.empty() && std::ssize(names) != facts().columns,
         "{}: {} has {} names for {} features", file.Where(), layout::kFeatureNames, names.size(),
         facts().columns);
  if (!own.fields.empty()) {
    Refuse(training && (own.has_derived() || training->has_derived()) && !own.CodesLike(*training),
           "{}: was converted with other words, bins or crosses than the training data; use the "
           "table itself",
           file.Where());
    Refuse(
        training && !by_name && own.features != training->features,
        file.Where() + ": was converted with other columns or --hash-bits than the training data");
    Require(own.features == facts().columns, file, "/schema does not fit the features");
  }
  own.features = facts().columns;
  if (!by_name || names == training->feature_names) return;

  if (own.fields.empty()) {
    feature_of_ = MatchByName(names, training->feature_names, file.Where(), summary_.notices);
    return;
  }
  for (std::size_t at = 0; at < own.fields.size(); ++at) {
    const std::string feature = own.NameOfField(at) + '=' + own.fields[at].reference;
    Refuse(std::ranges::count(training->feature_names, feature) > 0,
           "{}: --drop-first has left out {}, which the model has a weight for; use the table",
           file.Where(), Shown(feature));
  }
  // Two tables need not have the same categories, but they need the same columns.
  const auto used_columns = [](const Schema& schema) {
    if (schema.fields.empty()) return schema.feature_names;
    std::vector<std::string> used;
    for (std::size_t at = 0; at < schema.fields.size(); ++at) {
      if (schema.fields[at].gives_features()) used.push_back(schema.NameOfField(at));
    }
    return used;
  };
  MatchByName(used_columns(own), used_columns(*training), file.Where(), summary_.notices);
  feature_of_ = PairByName(names, training->feature_names);
}

void Hdf5Part::OpenLabels(const hdf5::File& file, const ReadRequest& request) {
  const DataOptions& options = request.options;
  Refuse(request.wants_returns() && !options.label.empty(),
         request.path + ": --label does not apply to returns");
  if (request.wants_returns() || !options.labelled) return;
  const std::string name = options.label.empty() ? layout::kLabels : options.label;
  labels_ = std::make_unique<Hdf5Labels>(file, name, facts().rows);
  WarnOfPacking(labels_->array(), summary_.warnings);
  const bool as_converted = name == layout::kLabels && !labels_->are_text();
  if (!as_converted) summary_.schema.text_classes.clear();
  if (as_converted) summary_.class_names = ReadClassNames(file);
  summary_.text_labels = labels_->are_text() || !summary_.schema.text_classes.empty();
}

RowBlock Hdf5Part::Read(Range rows, Workspace& workspace) const {
  const MatrixView matrix = features_->Read(rows, workspace.features);
  labels_ ? labels_->Read(rows, workspace.labels) : workspace.labels.values.resize(rows.size());
  return {feature_of_.empty() ? matrix : Rearrange(matrix, workspace),
          {workspace.labels.values},
          workspace.labels.spellings};
}

MatrixView Hdf5Part::Rearrange(const MatrixView& matrix, Workspace& workspace) const {
  SparseRows& rows = workspace.rearranged;
  rows.Reset(matrix.stored_values());
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    std::int64_t end = rows.entries();
    ForEachEntry(matrix, row, [&](Column column, double value) {
      if (value == 0) return;
      if (feature_of_[column] == kNoFeature) {
        ++workspace.features.dropped_values;
      } else {
        rows.indices()[end] = static_cast<Column>(feature_of_[column]);
        rows.values()[end++] = value;
      }
    });
    rows.SortRow(end);
    rows.EndRow(end);
  }
  return rows.View();
}

}  // namespace unisum
