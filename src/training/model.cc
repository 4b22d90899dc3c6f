#include "unisum/model.h"

#include "storage/model_file.h"
#include "support/messages.h"

namespace unisum {

Model Model::Load(const Cluster& cluster, const std::string& path) {
  auto record = std::make_shared<ModelRecord>();
  OnCoordinator(cluster.team(), [&] { *record = ReadModel(path); });
  BroadcastMessage(cluster.team(), *record);
  return Model(std::move(record));
}

void Model::Save(const Cluster& cluster, const std::string& path) const {
  OnCoordinator(cluster.team(), [&] { WriteModel(*record_, path); });
}

const std::string& Model::loss() const { return record_->loss; }
std::int64_t Model::features() const { return record_->schema.features; }
int Model::outputs() const { return record_->outputs; }
std::vector<double> Model::weights() const { return record_->WeightsByOutput(); }
std::span<const double> Model::intercept() const { return record_->intercept(); }
std::vector<std::string> Model::classes() const { return record_->ClassNames(); }
std::vector<std::string> Model::feature_names() const { return record_->schema.feature_names; }

}  // namespace unisum
