#include "unisum/dataset.h"

#include "data/formats/hdf5/save_shard.h"
#include "data/load/load.h"
#include "options/option.h"
#include "storage/model_record.h"
#include "unisum/model.h"

namespace unisum {
namespace {

std::shared_ptr<const Shard> ReadShared(const Cluster& cluster, const ReadRequest& request) {
  CheckEach({.reading = request.options});
  return std::make_shared<const Shard>(ReadShard(cluster.team(), request));
}

std::shared_ptr<const Shard> TakeShared(const Cluster& cluster, const Frame& frame,
                                        const ReadRequest& request) {
  CheckEach({.reading = request.options});
  return std::make_shared<const Shard>(ShardOfFrame(cluster.team(), frame, request));
}

}  // namespace

Dataset Dataset::Read(const Cluster& cluster, const std::string& path, const DataOptions& options) {
  return {cluster, ReadShared(cluster, {path, options, std::nullopt})};
}

Dataset Dataset::ReadFor(const Model& model, const Cluster& cluster, const std::string& path,
                         const DataOptions& options) {
  return {cluster,
          ReadShared(cluster, {path, options, model.record().schema, model.record().classes})};
}

Dataset Dataset::ReadLike(const Dataset& training, const std::string& path,
                          const DataOptions& options) {
  const Cluster& cluster = training.cluster();
  return {cluster,
          ReadShared(cluster, {path, options, training.shard().schema, training.shard().classes})};
}

Dataset Dataset::Of(const Cluster& cluster, const Arrays& arrays, int threads) {
  return {cluster, std::make_shared<const Shard>(ShardOfArrays(cluster.team(), arrays, threads))};
}

Dataset Dataset::OfFrame(const Cluster& cluster, const Frame& frame, const DataOptions& options) {
  return {cluster, TakeShared(cluster, frame, {"X", options, std::nullopt})};
}

Dataset Dataset::OfFrameFor(const Model& model, const Cluster& cluster, const Frame& frame,
                            const DataOptions& options) {
  return {cluster, TakeShared(cluster, frame,
                              {"X", options, model.record().schema, model.record().classes})};
}

void Dataset::Save(const std::string& path) const { SaveShard(cluster_.team(), *shard_, path); }

std::int64_t Dataset::rows() const { return shard_->total_rows; }
std::int64_t Dataset::exposed_rows() const { return shard_->exposed_rows(); }
std::int64_t Dataset::features() const { return shard_->schema.features; }
const std::vector<std::string>& Dataset::notices() const { return shard_->notices; }
const std::vector<std::string>& Dataset::warnings() const { return shard_->warnings; }

}  // namespace unisum
