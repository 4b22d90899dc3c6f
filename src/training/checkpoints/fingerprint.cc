#include "training/checkpoints/fingerprint.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <xxhash.h>

#include <algorithm>
#include <bit>

#include "options/option.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

constexpr const char* kBasis = "basis";
constexpr const char* kMeans = "means of missing numbers";
constexpr const char* kValueType = "value type";
constexpr const char* kExactData = "fingerprint of the data";
constexpr const char* kRoundedData = "fingerprint of the data in single precision";

// Sums of the rows' hashes, each seeded by its row's number, so the order of adding is free.
struct Fingerprint {
  std::uint64_t exact = 0;
  std::uint64_t rounded = 0;

  void Add(const Fingerprint& other) {
    exact += other.exact;
    rounded += other.rounded;
  }
};

Fingerprint FingerprintOf(const Shard& shard, Range places) {
  Fingerprint sum;
  std::vector<std::uint64_t> entries;  // A column, with its value as a float.
  std::vector<double> values;
  for (std::int64_t place = places.begin; place < places.end; ++place) {
    const MatrixView& matrix = shard.matrix;
    const std::size_t count =
        matrix.sparse() ? matrix.offsets[place + 1] - matrix.offsets[place] : matrix.columns;
    entries.resize(count + 2);
    values.resize(count);
    std::size_t at = 0;
    ForEachEntry(matrix, place, [&](Column column, double value) {
      const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(value));
      entries[at] = std::uint64_t{column} << 32 | bits;
      values[at++] = value;
    });
    entries[count] = std::bit_cast<std::uint64_t>(shard.labels[place]);
    entries[count + 1] = std::bit_cast<std::uint64_t>(1.0);  // For a row with no other attribute.
    at = count + 1;
    for (const Attribute& attribute : kOptionalAttributes) {
      if (!shard.has[attribute]) continue;
      entries.resize(at + 1);
      entries[at++] = std::bit_cast<std::uint64_t>(shard[attribute][place]);
    }
    const std::uint64_t rounded =
        XXH3_64bits_withSeed(entries.data(), 8 * entries.size(), shard.deal.Number(place));
    sum.Add({XXH3_64bits_withSeed(values.data(), 8 * count, rounded), rounded});
  }
  return sum;
}

Fingerprint FingerprintOf(Comm& comm, const Shard& shard, int threads) {
  std::vector<Fingerprint> parts(threads);
  InParallel(threads, [&](int thread) {
    parts[thread] = FingerprintOf(shard, Part(shard.matrix.rows, thread, threads));
  });
  Fingerprint own;
  for (const Fingerprint& part : parts) own.Add(part);
  Fingerprint whole;
  for (const Fingerprint& part : FromAllRanks(comm, own)) whole.Add(part);
  return whole;
}

}  // namespace

Settings SettingsOf(const ModelRecord& model, const TrainOptions& options) {
  const MethodOptions& method = options.method;
  Settings settings;
  const auto set = [&](const char* name, const auto& value) {
    if (std::string text = fmt::format("{}", value); !text.empty()) settings[name] = text;
  };
  const AllOptions all{.training = options};
  for (const Option& option : EveryOption()) {
    if (option.fixed() && option.IsGiven(all))
      settings[std::string(option.name())] = option.Text(all);
  }

  // Those whose defaults depend on the data or on each other stand as the model has settled them.
  set("--loss", model.loss);
  set("--l2", model.l2);
  set("--l1", model.l1);
  set("--no-intercept", model.has_intercept ? "" : "given");
  set("--class-weight", fmt::to_string(fmt::join(model.class_weights, ",")));
  set("--activation", model.activation);
  if (model.loss == kMeanVariance) set("--risk-aversion", model.risk_aversion);
  if (model.loss == kPolicyEvaluation) set("--discount", model.discount);
  if (const std::vector<std::int64_t>& groups = model.by_feature.groups; !groups.empty())
    set("fingerprint of the groups", XXH3_64bits(groups.data(), std::span(groups).size_bytes()));
  // Format 1 has these in its own ways.
  set("--method", method.name);
  set("--seed", method.seed);
  set("--init", method.init.empty() ? "" : "given");
  settings.erase("--problem");
  if (options.problem.levels == 1) settings.erase("--levels");
  if (const std::vector<double>& matrix = method.mahalanobis; !matrix.empty()) {
    set("fingerprint of the Mahalanobis matrix",
        XXH3_64bits(matrix.data(), sizeof(double) * matrix.size()));
  }

  // Beyond the centres and the scales that the data and the options above imply in every release.
  const Rescaling& rescaling = model.rescaling;
  set(kBasis,
      fmt::format("{}{}{}", rescaling.label_centre != 0 ? "centred labels;" : "",
                  rescaling.flat.empty() ? "" : "flat columns;",
                  rescaling.standardized && !options.problem.standardize ? "standardized;" : ""));
  set("number of features", model.schema.features);
  return settings;
}

Settings SettingsOf(Comm& comm, const Shard& shard, int threads) {
  Fingerprint fingerprint = FingerprintOf(comm, shard, threads);
  if (shard.next) {
    const Fingerprint next = FingerprintOf(comm, *shard.next, threads);
    fingerprint.Add({3 * next.exact, 3 * next.rounded});
  }
  Settings settings = {
      {"number of rows", std::to_string(shard.total_rows)},
      {"layout in memory", shard.matrix.sparse() ? "sparse" : "dense"},
      {kValueType, std::to_string(static_cast<int>(shard.matrix.type))},
      {kExactData, fmt::format("{:016x}", fingerprint.exact)},
      {kRoundedData, fmt::format("{:016x}", fingerprint.rounded)},
  };
  for (const Attribute& attribute : kOptionalAttributes) {
    if (shard.has[attribute]) settings[attribute.option()] = "given";
  }
  const std::vector<Field>& fields = shard.schema.fields;
  const auto has_gaps = [](const Field& field) {
    return field.kind == Field::Kind::kNumber && field.missing > 0;
  };
  if (std::ranges::count(fields, Field::Kind::kWeight, &Field::kind) > 0 &&
      std::ranges::any_of(fields, has_gaps))
    settings[kMeans] = "weighted";
  return settings;
}

bool SameBasis(Settings stored, Settings present) {
  return stored[kBasis] == present[kBasis] && stored[kMeans] == present[kMeans];
}

bool RequireSameSettings(const std::string& path, Settings stored, Settings present) {
  const auto compare = [&](const std::string& name) {
    const auto value = [&](const Settings& settings) {
      const std::string text = settings.contains(name) ? settings.at(name) : "not given";
      return name == "--batch-size" && text == "-1" ? "full" : text;
    };
    if (value(stored) == value(present)) return;
    throw InputError(fmt::format(
        "{}: the checkpoint is of another run: its {} is {}, and this run's is {}; use the same "
        "data and options, or another --checkpoint",
        path, name, value(stored), value(present)));
  };
  // Format 1 filled gaps with plain means, so its rows cannot have these fingerprints.
  if (present.contains(kMeans) && !stored.contains(kMeans)) {
    for (const char* name : {kExactData, kRoundedData}) stored[name] = present[name];
  }
  // Causes come before their effects: the default l2 follows from the rows, and so on.
  const bool other_precision = stored[kValueType] != present[kValueType];
  for (const char* name :
       {"number of rows", "number of features", "--weight", "--offset", "--exposure",
        other_precision ? kRoundedData : kExactData, "--method", "--l1"}) {
    compare(name);
  }
  for (Settings* settings : {&stored, &present}) {
    for (const char* name : {kValueType, kExactData, kRoundedData, kBasis, kMeans})
      settings->erase(name);
  }
  for (const Settings* settings : {&stored, &present}) {
    for (const auto& entry : *settings) compare(entry.first);
  }
  return other_precision;
}

}  // namespace unisum
