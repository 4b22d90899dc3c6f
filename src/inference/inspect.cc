#include "unisum/inspect.h"

#include <algorithm>
#include <cmath>

#include "data/rescaling.h"
#include "data/schema.h"
#include "data/shard.h"
#include "methods/state.h"
#include "storage/checkpoint_file.h"
#include "storage/model_file.h"
#include "support/agreement.h"
#include "support/messages.h"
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
  std::vector<std::string> references;
  std::vector<std::int64_t> missing;
  std::vector<std::int64_t> categories;
  for (const Field& field : schema.fields) {
    names.push_back(schema.NameOfField(names.size()));
    types.push_back(field.kind_name());
    references.push_back(field.reference);
    missing.push_back(field.missing);
    categories.push_back(field.kind == Field::Kind::kNumber ? 0 : field.features());
  }
  if (schema.hash_bits > 0) facts.push_back({"hash_bits", schema.hash_bits});
  facts.push_back({"column_names", std::move(names)});
  facts.push_back({"column_types", std::move(types)});
  facts.push_back({"column_missing", std::move(missing)});
  facts.push_back({"column_categories", std::move(categories)});
  if (std::ranges::any_of(references, [](const std::string& name) { return !name.empty(); }))
    facts.push_back({"column_references", std::move(references)});
}

struct LargeWeight {
  Column feature;
  int output;
  double value;

  void serialize(auto& archive, unsigned /*version*/) { archive& feature& output& value; }
};

void KeepLargest(std::vector<LargeWeight>& weights) {
  constexpr std::int64_t kMostShown = 20;
  const std::int64_t shown = std::min(kMostShown, std::ssize(weights));
  std::ranges::partial_sort(weights, weights.begin() + shown, {}, [](const LargeWeight& weight) {
    return std::tuple(-std::abs(weight.value), weight.feature, weight.output);
  });
  weights.resize(shown);
}

void DescribeLargestWeights(Comm& comm, const ModelRecord& model, std::vector<Fact>& facts) {
  constexpr std::size_t kMostHeld = 1 << 16;
  std::vector<LargeWeight> largest;
  for (std::int64_t i = 0; i < model.weights.size(); ++i) {
    for (int k = 0; k < model.outputs; ++k) {
      if (const double value = model.weights.row(i)[k]; value != 0)
        largest.push_back({model.weights.keys[i], k, value});
    }
    if (largest.size() > kMostHeld) KeepLargest(largest);
  }
  KeepLargest(largest);
  if (model.sliced) KeepLargest(largest = AllConcatenated(comm, largest));

  std::vector<std::string> features;
  std::vector<std::string> classes;
  std::vector<double> values;
  for (const auto& [feature, output, value] : largest) {
    features.push_back(model.schema.NameOfFeature(feature));
    if (model.outputs > 1) classes.push_back(model.classes[output].name);
    values.push_back(value);
  }
  facts.push_back({"largest_features", std::move(features)});
  if (model.outputs > 1) facts.push_back({"largest_classes", std::move(classes)});
  facts.push_back({"largest_weights", std::move(values)});
}

// A fact that lists one part of each item.
Fact ListOf(const char* name, const auto& items, const auto& part) {
  std::vector<std::decay_t<std::invoke_result_t<decltype(part), decltype(items[0])>>> values(
      items.size());
  std::ranges::transform(items, values.begin(), part);
  return {name, std::move(values)};
}

void DescribePenalties(const ModelRecord& model, std::vector<Fact>& facts) {
  using Own = FeaturePenalties::Own;
  const FeaturePenalties& penalties = model.by_feature;
  if (penalties.group_l1 > 0) facts.push_back({"group_l1", penalties.group_l1});
  if (!penalties.groups.empty()) facts.push_back({"groups", penalties.groups});
  if (penalties.own.empty()) return;
  const auto list = [&](const char* name, auto part) {
    facts.push_back(ListOf(name, penalties.own, part));
  };
  list("named_features", [&](const Own& own) { return model.schema.NameOfFeature(own.feature); });
  list("named_penalty_factors", &Own::factor);
  list("named_lower_bounds", [](const Own& own) { return own.bounds.low; });
  list("named_upper_bounds", [](const Own& own) { return own.bounds.high; });
}

void DescribeInference(const Inference& inference, std::vector<Fact>& facts) {
  facts.push_back({"standard_errors", inference.kind});
  facts.push_back({"deviance", inference.deviance});
  facts.push_back({"dispersion", inference.dispersion});
  const auto list = [&](const char* name, auto part) {
    facts.push_back(ListOf(name, inference.coefficients, part));
  };
  list("coefficient_name", &Coefficient::name);
  list("coefficient_estimate", &Coefficient::estimate);
  list("coefficient_standard_error", &Coefficient::standard_error);
  list("coefficient_z", &Coefficient::z);
  list("coefficient_p", &Coefficient::p);
  list("coefficient_low", &Coefficient::low);
  list("coefficient_high", &Coefficient::high);
}

void DescribeShifts(const Schema& schema, std::vector<Fact>& facts) {
  for (const Attribute& attribute : kShiftAttributes) {
    if ((schema.*attribute.shift).used)
      facts.push_back({std::string("has_") + attribute.name, true});
  }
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
  DescribeShifts(shard.schema, facts);
  DescribeColumns(shard.schema, facts);
  if (!shard.notices.empty()) facts.push_back({"notices", shard.notices});
  if (!shard.warnings.empty()) facts.push_back({"warnings", shard.warnings});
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

std::vector<Fact> Inspect(const Cluster& cluster, const Model& fitted) {
  const ModelRecord& model = fitted.record();
  Comm& comm = cluster.team();
  std::int64_t nonzeros = 0;
  double squares = 0;
  for (const In weights : {In(model.weights.values), model.later_weights()}) {
    nonzeros += (AsVector(weights).array() != 0).count();
    squares += AsVector(weights).squaredNorm();
  }
  if (model.sliced) {
    nonzeros = SumOverRanks(comm, nonzeros);
    squares = SumOverRanks(comm, squares);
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
  DescribeShifts(model.schema, facts);
  DescribePenalties(model, facts);
  DescribeColumns(model.schema, facts);
  if (model.hidden.empty()) DescribeLargestWeights(comm, model, facts);
  if (const auto inference = fitted.inference()) DescribeInference(*inference, facts);
  return facts;
}

std::vector<Fact> Inspect(const Cluster& cluster, const std::string& path,
                          const DataOptions& options) {
  bool is_model = false;
  OnCoordinator(cluster.team(), [&] { is_model = IsModelFile(path); });
  BroadcastValues(cluster.team(), is_model);
  if (!is_model) return Describe(Dataset::Read(cluster, path, options));
  std::vector<Fact> facts = Inspect(cluster, Model::Load(cluster, path));
  DescribeRun(cluster.team(), path, facts);
  return facts;
}

}  // namespace unisum
