// HDF5 data sets. Ranks take turns at runs of rows, so each run is read by one.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "data/column_names.h"
#include "data/formats.h"
#include "data/hdf5.h"
#include "data/hdf5_layout.h"
#include "data/hdf5_matrix.h"
#include "data/weight_source.h"
#include "support/messages.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace layout = hdf5_layout;

// A rank holds no more than this many blocks' worth of rows at a time, however many its threads.
constexpr std::int64_t kBlocksInFlight = 4;

void RequireKnownVersion(const hdf5::File& file) {
  if (!file.HasAttribute(layout::kVersionName)) return;
  const std::int64_t version = file.IntegerAttribute(layout::kVersionName);
  if (version <= layout::kVersion) return;
  throw InputError(fmt::format("{}: {} is {}, and this unisum reads up to {}; use a newer one",
                               file.Where(), layout::kVersionName, version, layout::kVersion));
}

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

// An array with one label, or one weight, for each row. Its option is named after it.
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

std::string FeaturesName(const hdf5::File& file, const DataOptions& options) {
  std::string name = options.features.empty() ? layout::kFeatures : options.features;
  if (!file.HasArray(name) && !file.HasGroup(name))
    FailToFind(file, name, "features", "--features");
  return name;
}

// One open file of a data set.
class Hdf5Part {
 public:
  struct Lane {
    Hdf5Matrix::Buffer features;
    std::vector<double> labels;
    std::vector<double> rearranged;
  };

  Hdf5Part(const ReadRequest& request, const std::string& path) { OpenArrays(request, path); }

  const Hdf5Matrix::Facts& facts() const { return features_->facts(); }
  const SourceSummary& summary() const { return summary_; }

  RowBlock Read(Range rows, Lane& lane) const {
    const MatrixView matrix = features_->Read(rows, lane.features);
    lane.labels.resize(rows.size());
    if (labels_) {
      labels_->ReadRows(rows.begin, rows.size(), lane.labels.data());
      RequireFinite(*labels_, rows, 1, lane.labels.data());
    }
    return {feature_of_.empty() ? matrix : Rearrange(matrix, lane.rearranged), lane.labels};
  }

 private:
  void OpenArrays(const ReadRequest& request, const std::string& path) {
    const hdf5::File file = hdf5::File::OpenToRead(path);
    RequireKnownVersion(file);

    const DataOptions& options = request.options;
    OpenFeatures(file, request);
    const Hdf5Matrix::Facts& facts = features_->facts();

    const std::string label = options.label.empty() ? layout::kLabels : options.label;
    if (!request.wants_returns()) {
      labels_ = std::make_unique<hdf5::Array>(OpenPerRow(file, label, "label", facts.rows));
    } else if (!options.label.empty()) {
      throw InputError(request.path + ": --label does not apply to returns");
    }

    summary_.schema.features = facts.columns;
    if (file.HasAttribute(layout::kIndexBase)) {
      summary_.schema.index_base = file.IntegerAttribute(layout::kIndexBase) == 0 ? 0 : 1;
    }
    if (request.schema) summary_.schema = *request.schema;
    summary_.bytes = facts.bytes;
    summary_.single_precision = facts.single_precision;
    if (options.label.empty() || label == layout::kLabels) {
      summary_.class_names = ReadClassNames(file);
    }
  }

  // Where both the file and the training data name their features, the names decide.
  void OpenFeatures(const hdf5::File& file, const ReadRequest& request) {
    const std::string name = FeaturesName(file, request.options);
    std::vector<std::string>& names = summary_.schema.feature_names;
    if (request.wants_returns() && file.HasArray(layout::kFeatureNames)) {
      names = file.OpenArray(layout::kFeatureNames).ReadTexts();
    }
    const std::optional<Schema>& training = request.schema;
    const bool by_name = training && !names.empty() && !training->feature_names.empty();
    features_ = Hdf5Matrix::Open(file, name, by_name ? std::nullopt : training);
    if (!names.empty() && std::ssize(names) != features_->facts().columns) {
      throw InputError(fmt::format("{}: {} has {} names for {} features", file.Where(),
                                   layout::kFeatureNames, names.size(),
                                   features_->facts().columns));
    }
    if (by_name && names != training->feature_names) {
      feature_of_ = MatchByName(names, training->feature_names, file.Where(), summary_.notices);
    }
  }

  MatrixView Rearrange(const MatrixView& matrix, std::vector<double>& values) const {
    const std::int64_t width = summary_.schema.features;
    values.assign(matrix.rows * width, 0);
    for (std::int64_t row = 0; row < matrix.rows; ++row) {
      ForEachEntry(matrix, row, [&](Column column, double value) {
        if (feature_of_[column] != kNoFeature) values[row * width + feature_of_[column]] = value;
      });
    }
    return {.rows = matrix.rows, .columns = width, .values = values.data()};
  }

  std::unique_ptr<Hdf5Matrix> features_;
  std::unique_ptr<hdf5::Array> labels_;   // Null for returns.
  std::vector<std::int64_t> feature_of_;  // By column; empty if each is its own.
  SourceSummary summary_;
};

// What all ranks are told of a part by the one that looked at it.
struct PartPlan {
  SourceSummary summary;
  bool sparse = false;
  std::int64_t rows = 0;
  std::int64_t block_rows = 1;
  std::int64_t most_lanes = 1;

  // A chunk is decompressed whole for every read that touches it, so blocks are made of whole
  // chunks, unless one would take more than `spare_bytes`.
  void SizeBlocks(const Hdf5Matrix::Facts& facts, std::int64_t block_bytes,
                  std::int64_t spare_bytes) {
    const std::int64_t row_bytes = facts.buffer_bytes_per_row + 16;  // With a label and an offset.
    const std::int64_t usual = std::max<std::int64_t>(block_bytes / 2 / row_bytes, 1);
    const std::int64_t in_flight = 2 * kBlocksInFlight * usual;
    const std::int64_t chunks = std::max<std::int64_t>(usual / facts.chunk_rows, 1);
    block_rows = std::min(chunks * facts.chunk_rows, std::max(in_flight, spare_bytes / row_bytes));
    most_lanes = std::max<std::int64_t>(in_flight / block_rows, 1);
  }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& summary.schema& summary.bytes& summary.single_precision& summary.class_names;
    archive& summary.notices& sparse& rows& block_rows& most_lanes;
  }
};

// Collective.
std::vector<PartPlan> PlanParts(Team& team, const ReadRequest& request) {
  std::vector<PartPlan> mine;
  Together(team, [&] {
    const std::int64_t spare_bytes = MemoryLimit() / 8 * team.hosts() / team.size();
    for (const InputPart& file : Part(std::span(request.parts), team.rank(), team.size())) {
      const Hdf5Part part(request, file.path);
      mine.push_back({part.summary(), part.facts().sparse, part.facts().rows});
      mine.back().SizeBlocks(part.facts(), request.block_bytes, spare_bytes);
    }
  });
  std::vector<PartPlan> all;
  for (std::vector<PartPlan>& share : AllGatherMessages(team, mine)) {
    std::ranges::move(share, std::back_inserter(all));
  }
  return all;
}

// The widest part sets the width, and only sparse ones may fall short of it.
SourceSummary JoinSummaries(const std::vector<InputPart>& parts,
                            const std::vector<PartPlan>& plans) {
  const auto width = [](const PartPlan& plan) {
    return plan.rows > 0 ? plan.summary.schema.features : -1;
  };
  const auto widest = std::ranges::max_element(plans, {}, width);
  const std::string& widest_path = parts[widest - plans.begin()].path;
  SourceSummary whole{.schema = widest->summary.schema, .single_precision = true};
  std::set<double> named;
  for (std::size_t at = 0; at < plans.size(); ++at) {
    if (plans[at].rows == 0) continue;
    const SourceSummary& one = plans[at].summary;
    if (!plans[at].sparse && one.schema.features != whole.schema.features) {
      throw InputError(fmt::format("{}: the rows have {} features, but those of {} have {}",
                                   parts[at].path, one.schema.features, widest_path,
                                   whole.schema.features));
    }
    const bool same_base = one.schema.index_base == whole.schema.index_base;
    if (!same_base || one.schema.feature_names != whole.schema.feature_names) {
      throw InputError(fmt::format("{}: {} differs from that of {}", parts[at].path,
                                   same_base ? layout::kFeatureNames : layout::kIndexBase,
                                   widest_path));
    }
    whole.bytes += one.bytes;
    whole.single_precision &= one.single_precision;
    std::ranges::copy(one.notices, std::back_inserter(whole.notices));
    for (const Class& name : one.class_names) {
      if (named.insert(name.value).second) whole.class_names.push_back(name);
    }
  }
  return whole;
}

class Hdf5Source final : public RowSource {
 public:
  Hdf5Source(Team& team, const ReadRequest& request, int threads)
      : team_(team),
        request_(request),
        plans_(PlanParts(team, request)),
        summary_(JoinSummaries(request.parts, plans_)) {
    std::int64_t lanes = threads;
    for (const PartPlan& plan : plans_) lanes = std::min(lanes, plan.most_lanes);
    lanes_.resize(lanes);
    blocks_.resize(lanes);
  }

  bool cheap_to_reread() const override { return true; }

  // The library reads for one thread at a time, so the blocks are read one after another.
  std::span<const RowBlock> NextRound() override {
    const std::vector<Run> round = PlanRound();
    if (round.empty()) return {};
    const auto mine = Part(std::span(round), team_.rank(), team_.size());
    Together(team_, [&] {
      std::ranges::fill(blocks_, RowBlock{});
      for (std::size_t lane = 0; lane < mine.size(); ++lane) {
        blocks_[lane] = Opened(mine[lane].part).Read(mine[lane].rows, lanes_[lane]);
      }
    });
    return blocks_;
  }

  SourceSummary Summarise() override {
    double dropped = 0;
    for (const Hdf5Part::Lane& lane : lanes_)
      dropped += static_cast<double>(lane.features.dropped_values);
    team_.AllSum({&dropped, 1});
    summary_.dropped_values = static_cast<std::int64_t>(dropped);
    return summary_;
  }

 private:
  struct Run {
    std::size_t part = 0;
    Range rows;
  };

  // The blocks of all ranks.
  std::vector<Run> PlanRound() {
    std::vector<Run> round;
    while (round.size() < lanes_.size() * team_.size() && next_part_ < plans_.size()) {
      const PartPlan& plan = plans_[next_part_];
      const Range rows{next_row_, std::min(next_row_ + plan.block_rows, plan.rows)};
      if (rows.size() > 0) round.push_back({next_part_, rows});
      next_row_ = rows.end < plan.rows ? rows.end : 0;
      if (next_row_ == 0) ++next_part_;
    }
    return round;
  }

  const Hdf5Part& Opened(std::size_t part) {
    if (!open_ || open_part_ != part) {
      open_ = std::make_unique<Hdf5Part>(request_, request_.parts[part].path);
      open_part_ = part;
    }
    return *open_;
  }

  Team& team_;
  const ReadRequest& request_;
  std::vector<PartPlan> plans_;
  SourceSummary summary_;
  std::size_t next_part_ = 0;
  std::int64_t next_row_ = 0;
  std::unique_ptr<Hdf5Part> open_;
  std::size_t open_part_ = 0;
  std::vector<Hdf5Part::Lane> lanes_;
  std::vector<RowBlock> blocks_;
};

// Each part holds the weights of its own rows.
class Hdf5Weights final : public WeightSource {
 public:
  explicit Hdf5Weights(const ReadRequest& request) : request_(request) { OpenNextPart(); }

  std::string Where() const override {
    return request_.parts.size() == 1 ? array_->Where()
                                      : request_.path + ": " + request_.options.weight;
  }

  void Read(std::vector<double>& weights) override {
    for (std::span<double> rest(weights); !rest.empty();) {
      if (unread_.size() == 0) OpenNextPart();
      const std::span<double> run = rest.first(std::min(std::ssize(rest), unread_.size()));
      array_->ReadRows(unread_.begin, std::ssize(run), run.data());
      for (const double weight : run) {
        if (!IsWeight(weight)) {
          throw InputError(
              fmt::format("{}: row {} (counting from 0) holds {}, not a finite number, 0 or more",
                          array_->Where(), unread_.begin, weight));
        }
        ++unread_.begin;
      }
      rest = rest.subspan(run.size());
    }
  }

 private:
  void OpenNextPart() {
    const std::string& path = request_.parts.at(next_part_++).path;
    unread_ = {0, Hdf5Part(request_, path).facts().rows};
    array_ = std::make_unique<hdf5::Array>(
        OpenPerRow(hdf5::File::OpenToRead(path), request_.options.weight, "weight", unread_.end));
  }

  const ReadRequest& request_;
  std::size_t next_part_ = 0;
  std::unique_ptr<hdf5::Array> array_;
  Range unread_;
};

// Whether the file has next states, which must have the shape of its states.
bool CheckNextStates(const std::string& path, const DataOptions& options, bool required) {
  const hdf5::File file = hdf5::File::OpenToRead(path);
  RequireKnownVersion(file);
  const std::string name = FeaturesName(file, options);
  const std::string next_name = name + layout::kNextSuffix;
  if (!file.HasArray(next_name) && !file.HasGroup(next_name)) {
    if (!required) return false;
    throw InputError(fmt::format("{}: there is no {}, with the state that follows each row of {}",
                                 file.Where(), next_name, name));
  }
  const Hdf5Matrix::Facts now = Hdf5Matrix::Open(file, name, std::nullopt)->facts();
  const Hdf5Matrix::Facts then = Hdf5Matrix::Open(file, next_name, std::nullopt)->facts();
  if (now.rows != then.rows || now.columns != then.columns) {
    throw InputError(fmt::format("{}: {} is {} x {}, but {} is {} x {}", file.Where(), next_name,
                                 then.rows, then.columns, name, now.rows, now.columns));
  }
  return true;
}

}  // namespace

// The signature may follow a block of the writer's own, as in MATLAB's files, so the library looks.
// Starting it takes a few milliseconds, which plain text need not pay.
bool LooksLikeHdf5(const ReadRequest& request, std::string_view head) {
  return head.find('\0') != std::string_view::npos && hdf5::IsHdf5(request.path);
}

std::unique_ptr<RowSource> OpenHdf5(Team& team, const ReadRequest& request, int threads) {
  return std::make_unique<Hdf5Source>(team, request, threads);
}

std::optional<ReadRequest> RequestNextStates(Team& team, const ReadRequest& request) {
  const DataOptions& options = request.options;
  std::optional<ReadRequest> next;
  Together(team, [&] {
    if (!CheckNextStates(request.parts[0].path, options, /*required=*/!request.schema)) return;
    for (const InputPart& part :
         Part(std::span(request.parts).subspan(1), team.rank(), team.size())) {
      CheckNextStates(part.path, options, /*required=*/true);
    }
    next = request;
    next->options.features =
        (options.features.empty() ? layout::kFeatures : options.features) + layout::kNextSuffix;
  });
  return next;
}

std::unique_ptr<WeightSource> OpenHdf5Weights(const ReadRequest& request, std::int64_t /*rows*/) {
  return std::make_unique<Hdf5Weights>(request);
}

}  // namespace unisum
