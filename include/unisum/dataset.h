#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "unisum/cluster.h"
#include "unisum/options.h"

namespace unisum {

class Model;
struct Shard;

// Labelled rows dealt out over a cluster; each rank holds its own. Reading and saving are
// collective.
class Dataset {
 public:
  // Reads a table, LIBSVM, IDX or HDF5, recognised by content. "-" is the standard input.
  static Dataset Read(const Cluster& cluster, const std::string& path,
                      const DataOptions& options = {});
  // Reads new rows the way that the model's training data were read.
  static Dataset ReadFor(const Model& model, const Cluster& cluster, const std::string& path,
                         const DataOptions& options = {});
  // Reads held-out rows the way that `training` was read.
  static Dataset ReadLike(const Dataset& training, const std::string& path,
                          const DataOptions& options = {});

  // Writes an HDF5 data set, replacing `path` only once it is whole.
  void Save(const std::string& path) const;

  std::int64_t rows() const;  // Over all ranks.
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
