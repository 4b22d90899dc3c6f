#include "unisum/inspect.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/rescaling.h"
#include "data/schema.h"
#include "data/shard.h"
#include "methods/state.h"
#include "storage/checkpoint_file.h"
#include "storage/model_file.h"
#include "support/agreement.h"
#include "unisum/dataset.h"
#include "unisum/model.h"

namespace unisum {
namespace {

std::string NameOf(ValueType type) {
  if (type == ValueType::kOne) return "ones";
  if (type == ValueType::kByte) return "bytes";
  return type == ValueType::kFloat ? "float32" : "float64";
}

void DescribeValues(Comm& comm, const Shard& shard, std::vector<Fact>& facts) {
  Interval values{kInfinity, -kInfinity};
  double nonzeros = 0;
  for (std::int64_t row = 0; row < shard.matrix.rows; ++row) {
    ForEachEntry(shard.matrix, row, [&](Column /*column*/, double value) {
      values.Cover(value);
      nonzeros += value != 0 ? 1 : 0;
    });
  }
  nonzeros = SumOverRanks(comm, nonzeros);
  values = {-MaxOverRanks(comm, -values.low), MaxOverRanks(comm, values.high)};
  const double cells =
      static_cast<double>(shard.total_rows) * static_cast<double>(shard.schema.features);
  if (nonzeros < cells || cells == 0) values.Cover(0.0);
  facts.push_back({"nonzeros", static_cast<std::int64_t>(nonzeros)});
  facts.push_back({"density", nonzeros / std::max(cells, 1.0)});
  facts.push_back({"value_min", values.low});
  facts.push_back({"value_max", values.high});
}

void DescribeLabels(Comm& comm, const Shard& shard, std::vector<Fact>& facts) {
  if (!shard.text_labels) {
    const Interval labels = RangeOfLabels(comm, shard);
    facts.push_back({"label_min", labels.low});
    facts.push_back({"label_max", labels.high});
  }

  // Many labels with fractions are measurements, and a list of them would say nothing.
  const auto whole = [](const Class& one) { return one.value == std::trunc(one.value); };
  if (shard.classes.empty()) return;
  if (shard.classes.size() > 2 && !std::ranges::all_of(shard.classes, whole)) return;
  std::vector<double> counts(shard.classes.size());
  for (const double number : ClassNumbers(shard.labels, shard.classes)) {
    ++counts[static_cast<std::size_t>(number)];
  }
  comm.AllSum(counts);
  std::vector<std::string> names(counts.size());
  std::ranges::transform(shard.classes, names.begin(), &Class::name);
  facts.push_back({"classes", std::move(names)});
  facts.push_back({"class_rows", std::vector<std::int64_t>(counts.begin(), counts.end())});
}

void DescribeColumns(const Schema& schema, std::vector<Fact>& facts) {
  if (schema.fields.empty()) return;
  std::vector<std::string> names;
  std::vector<std::string> types;
  std::vector<std::int64_t> missing;
  std::vector<std::int64_t> categories;
  for (const Field& field : schema.fields) {
    names.push_back(schema.NameOfField(names.size()));
    types.push_back(field.kind_name());
    missing.push_back(field.missing);
    categories.push_back(std::ssize(field.categories));
  }
  if (schema.hash_bits > 0) facts.push_back({"hash_bits", schema.hash_bits});
  facts.push_back({"column_names", std::move(names)});
  facts.push_back({"column_types", std::move(types)});
  facts.push_back({"column_missing", std::move(missing)});
  facts.push_back({"column_categories", std::move(categories)});
}

void DescribeLargestWeights(const ModelRecord& model, std::vector<Fact>& facts) {
  constexpr std::int64_t kMostShown = 20;
  const In weights = model.weights.values;
  std::vector<std::int64_t> places(weights.size());
  std::iota(places.begin(), places.end(), 0);
  const std::int64_t shown = std::min(kMostShown, std::ssize(places));
  std::ranges::partial_sort(places, places.begin() + shown, {}, [&](std::int64_t place) {
    return std::pair(-std::abs(weights[place]), place);
  });
  places.resize(shown);
  std::vector<std::string> features;
  std::vector<std::string> classes;
  std::vector<double> values;
  for (const std::int64_t place : places) {
    if (weights[place] == 0) break;
    features.push_back(model.schema.NameOfFeature(model.weights.keys[place / model.outputs]));
    if (model.outputs > 1) classes.push_back(model.classes[place % model.outputs].name);
    values.push_back(weights[place]);
  }
  facts.push_back({"largest_features", std::move(features)});
  if (model.outputs > 1) facts.push_back({"largest_classes", std::move(classes)});
  facts.push_back({"largest_weights", std::move(values)});
}

std::vector<Fact> Describe(const Dataset& data) {
  const Shard& shard = data.shard();
  std::vector<Fact> facts = {
      {"kind", "dataset"},
      {"rows", data.rows()},
      {"features", data.features()},
      {"index_base", shard.schema.index_base},
      {"layout", shard.matrix.sparse() ? "sparse" : "dense"},
      {"held_as", NameOf(shard.matrix.type)},
  };
  DescribeValues(data.cluster().team(), shard, facts);
  DescribeLabels(data.cluster().team(), shard, facts);
  DescribeColumns(shard.schema, facts);
  if (!shard.notices.empty()) facts.push_back({"notices", shard.notices});
  if (!shard.warnings.empty()) facts.push_back({"warnings", shard.warnings});
  return facts;
}

std::vector<Fact> Describe(const ModelRecord& model) {
  std::int64_t nonzeros = 0;
  double squares = 0;
  for (const In weights : {In(model.weights.values), model.later_weights()}) {
    nonzeros += (AsVector(weights).array() != 0).count();
    squares += AsVector(weights).squaredNorm();
  }
  std::vector<Fact> facts = {
      {"kind", "model"},
      {"loss", model.loss},
      {"l2", model.l2},
      {"l1", model.l1},
      {"constraint", model.constraint.empty() ? "none" : model.constraint},
      {"has_intercept", model.has_intercept},
      {"features", model.schema.features},
      {"index_base", model.schema.index_base},
      {"outputs", model.outputs},
      {"nonzero_weights", nonzeros},
      {"weight_norm", std::sqrt(squares)},
  };
  if (!model.hidden.empty()) {
    facts.push_back(
        {"hidden", std::vector<std::int64_t>(model.hidden.begin(), model.hidden.end())});
    facts.push_back({"activation", model.activation});
    facts.push_back({"parameters", model.has_intercept ? model.size() : model.layers().weights()});
  }
  if (!model.classes.empty()) facts.push_back({"classes", model.ClassNames()});
  if (model.rescaling.standardized) facts.push_back({"standardized", true});
  DescribeColumns(model.schema, facts);
  if (model.hidden.empty()) DescribeLargestWeights(model, facts);
  return facts;
}

// Adds to a model's facts, if the file is a checkpoint.
void DescribeRun(Comm& comm, const std::string& path, std::vector<Fact>& facts) {
  std::string method;
  std::int64_t iterations = 0;
  OnCoordinator(comm, [&] {
    if (!IsWholeCheckpoint(path)) return;
    method = ReadSettings(path)["--method"];
    ReadState(path, [&](State& state) { state("iterations", iterations); });
  });
  BroadcastArray(comm, method);
  BroadcastValues(comm, iterations);
  if (method.empty()) return;
  std::get<std::string>(facts.front().value) = kCheckpointKind;
  facts.push_back({"method", method});
  facts.push_back({"iterations", iterations});
}

}  // namespace

std::vector<Fact> Inspect(const Cluster& cluster, const std::string& path,
                          const DataOptions& options) {
  bool is_model = false;
  OnCoordinator(cluster.team(), [&] { is_model = IsModelFile(path); });
  BroadcastValues(cluster.team(), is_model);
  if (!is_model) return Describe(Dataset::Read(cluster, path, options));
  std::vector<Fact> facts = Describe(Model::Load(cluster, path).record());
  DescribeRun(cluster.team(), path, facts);
  return facts;
}

}  // namespace unisum
