// HDF5 data sets. Ranks take turns at runs of rows, so each part of the file is read by one.
#include <fmt/format.h>

#include <algorithm>

#include "data/column_names.h"
#include "data/formats.h"
#include "data/hdf5.h"
#include "data/hdf5_layout.h"
#include "data/hdf5_matrix.h"
#include "data/weight_source.h"
#include "support/agreement.h"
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

class Hdf5Source final : public RowSource {
 public:
  Hdf5Source(Team& team, const ReadRequest& request, int threads) : team_(team) {
    Together(team, [&] { OpenArrays(request); });
    SizeBlocks(request.block_bytes, threads);
  }

  bool cheap_to_reread() const override { return true; }

  // The library reads for one thread at a time, so the blocks are read one after another.
  std::span<const RowBlock> NextRound() override {
    const std::int64_t rows = features_->facts().rows;
    if (next_row_ >= rows) return {};
    const std::int64_t rows_per_rank = block_rows_ * std::ssize(lanes_);
    std::int64_t begin = next_row_ + rows_per_rank * team_.rank();
    next_row_ += rows_per_rank * team_.size();
    Together(team_, [&] {
      for (std::size_t lane = 0; lane < lanes_.size(); ++lane, begin += block_rows_) {
        blocks_[lane] =
            Read({std::min(begin, rows), std::min(begin + block_rows_, rows)}, lanes_[lane]);
      }
    });
    return blocks_;
  }

  SourceSummary Summarise() override {
    double dropped = 0;
    for (const Lane& lane : lanes_) dropped += static_cast<double>(lane.features.dropped_values);
    team_.AllSum({&dropped, 1});
    summary_.dropped_values = static_cast<std::int64_t>(dropped);
    return summary_;
  }

 private:
  struct Lane {
    Hdf5Matrix::Buffer features;
    std::vector<double> labels;
    std::vector<double> rearranged;
  };

  void OpenArrays(const ReadRequest& request) {
    const hdf5::File file = hdf5::File::OpenToRead(request.path);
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
      feature_of_ = MatchByName(names, training->feature_names, request.path, summary_.notices);
    }
  }

  // A chunk is decompressed whole for every read that touches it, so blocks are made of whole
  // chunks where memory allows.
  void SizeBlocks(std::int64_t block_bytes, int threads) {
    const Hdf5Matrix::Facts& facts = features_->facts();
    const std::int64_t row_bytes = facts.buffer_bytes_per_row + 16;  // With a label and an offset.
    const std::int64_t usual = std::max<std::int64_t>(block_bytes / 2 / row_bytes, 1);
    const std::int64_t most = 2 * kBlocksInFlight * usual;
    const std::int64_t chunks = std::max<std::int64_t>(usual / facts.chunk_rows, 1);
    block_rows_ = std::min(chunks * facts.chunk_rows, most);
    lanes_.resize(std::min<std::int64_t>(threads, most / block_rows_));
    blocks_.resize(lanes_.size());
  }

  RowBlock Read(Range rows, Lane& lane) const {
    const MatrixView matrix = features_->Read(rows, lane.features);
    lane.labels.resize(rows.size());
    if (labels_) {
      labels_->ReadRows(rows.begin, rows.size(), lane.labels.data());
      RequireFinite(*labels_, rows, 1, lane.labels.data());
    }
    return {feature_of_.empty() ? matrix : Rearrange(matrix, lane.rearranged), lane.labels};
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

  Team& team_;
  std::unique_ptr<Hdf5Matrix> features_;
  std::unique_ptr<hdf5::Array> labels_;   // Null for returns.
  std::vector<std::int64_t> feature_of_;  // By column; empty if each is its own.
  SourceSummary summary_;
  std::int64_t block_rows_ = 1;
  std::int64_t next_row_ = 0;
  std::vector<Lane> lanes_;
  std::vector<RowBlock> blocks_;
};

class Hdf5Weights final : public WeightSource {
 public:
  explicit Hdf5Weights(hdf5::Array array) : array_(std::move(array)) {}

  std::string Where() const override { return array_.Where(); }

  void Read(std::vector<double>& weights) override {
    array_.ReadRows(next_row_, std::ssize(weights), weights.data());
    for (const double weight : weights) {
      if (!IsWeight(weight)) {
        throw InputError(
            fmt::format("{}: row {} (counting from 0) holds {}, not a finite number, 0 or more",
                        Where(), next_row_, weight));
      }
      ++next_row_;
    }
  }

 private:
  hdf5::Array array_;
  std::int64_t next_row_ = 0;
};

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
  std::optional<ReadRequest> next;
  Together(team, [&] {
    const hdf5::File file = hdf5::File::OpenToRead(request.path);
    RequireKnownVersion(file);
    const std::string name = FeaturesName(file, request.options);
    const std::string next_name = name + layout::kNextSuffix;
    if (!file.HasArray(next_name) && !file.HasGroup(next_name)) {
      if (request.schema) return;
      throw InputError(fmt::format("{}: there is no {}, with the state that follows each row of {}",
                                   file.Where(), next_name, name));
    }
    const Hdf5Matrix::Facts now = Hdf5Matrix::Open(file, name, std::nullopt)->facts();
    const Hdf5Matrix::Facts then = Hdf5Matrix::Open(file, next_name, std::nullopt)->facts();
    if (now.rows != then.rows || now.columns != then.columns) {
      throw InputError(fmt::format("{}: {} is {} x {}, but {} is {} x {}", file.Where(), next_name,
                                   then.rows, then.columns, name, now.rows, now.columns));
    }
    next = request;
    next->options.features = next_name;
  });
  return next;
}

std::unique_ptr<WeightSource> OpenHdf5Weights(const std::string& data, const std::string& name,
                                              std::int64_t rows) {
  return std::make_unique<Hdf5Weights>(
      OpenPerRow(hdf5::File::OpenToRead(data), name, "weight", rows));
}

}  // namespace unisum
