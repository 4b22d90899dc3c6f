#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "unisum/arrow_abi.h"
#include "unisum/cluster.h"
#include "unisum/options.h"

namespace unisum {

class Model;
struct Shard;

// One rank's rows in memory.
struct Arrays {
  std::int64_t rows = 0;
  std::int64_t features = 0;
  // Row by row: all rows x features of them, or those that `indices` places.
  std::variant<std::span<const double>, std::span<const float>, std::span<const std::uint8_t>>
      values;
  // For compressed sparse rows, which cannot hold bytes: where each row starts and the last ends,
  // and each value's feature, rising within a row.
  std::span<const std::int64_t> offsets;
  std::span<const std::uint32_t> indices;

  std::span<const double> labels;   // Empty for rows that are only to be predicted.
  std::span<const double> weights;  // Empty for all 1.
  // These are optional, and the coordinator's count. With class names, which are sorted, a label is
  // a place among them.
  std::vector<std::string> feature_names;
  std::vector<std::string> class_names;

  // As --offset and --exposure; empty for none.
  std::span<const double> score_offsets;
  std::span<const double> exposures;
};

// One rank's rows as a table in memory. It is read as a Parquet file would be.
struct Frame {
  struct Numbers {
    std::string name;
    std::span<const double> values;  // One for each row.
  };

  // By Arrow's C stream interface. It is read to its end, and the caller releases it.
  ArrowArrayStream* stream = nullptr;
  std::vector<Numbers> more;             // Columns that follow the stream's, such as the labels.
  std::vector<std::string> class_names;  // As for Arrays.
};

// Labelled rows dealt out over a cluster; each rank holds its own. Reading and saving are
// collective.
class Dataset {
 public:
  // Reads a table, Parquet, Arrow, LIBSVM, IDX or HDF5, recognised by content. "-" is the standard
  // input.
  static Dataset Read(const Cluster& cluster, const std::string& path,
                      const DataOptions& options = {});
  // Reads new rows the way that the model's training data were read.
  static Dataset ReadFor(const Model& model, const Cluster& cluster, const std::string& path,
                         const DataOptions& options = {});
  // Reads held-out rows the way that `training` was read.
  static Dataset ReadLike(const Dataset& training, const std::string& path,
                          const DataOptions& options = {});

  // Takes each rank's own rows, numbered in rank order. A lone rank borrows the values, offsets and
  // indices, which must then outlive the result; several ranks deal out copies.
  static Dataset Of(const Cluster& cluster, const Arrays& arrays, int threads = 0);

  // As Read and ReadFor, from each rank's own frame. The rows are copied, in rank order.
  static Dataset OfFrame(const Cluster& cluster, const Frame& frame,
                         const DataOptions& options = {});
  static Dataset OfFrameFor(const Model& model, const Cluster& cluster, const Frame& frame,
                            const DataOptions& options = {});

  // Writes an HDF5 data set, replacing `path` only once it is whole.
  void Save(const std::string& path) const;

  std::int64_t rows() const;  // Over all ranks.
  // Those that fits and measures take, which leave out labelled rows of exposure 0.
  std::int64_t exposed_rows() const;
  std::int64_t features() const;
  // For the user to see: what reading chose, and what it left out or doubts.
  const std::vector<std::string>& notices() const;
  const std::vector<std::string>& warnings() const;
  const Cluster& cluster() const { return cluster_; }

  // For the library's own use.
  Dataset(Cluster cluster, std::shared_ptr<const Shard> shard)
      : cluster_(std::move(cluster)), shard_(std::move(shard)) {}
  const Shard& shard() const { return *shard_; }

 private:
  Cluster cluster_;
  std::shared_ptr<const Shard> shard_;
};

}  // namespace unisum
