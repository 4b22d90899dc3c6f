#include "unisum/model.h"

#include <fmt/format.h>

#include "storage/model_file.h"
#include "support/messages.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

Layer LayerOf(const ModelRecord& record, int number) {
  const Layers layers = record.layers();
  if (number >= 0 && number < std::ssize(layers)) return layers[number];
  throw InputError(
      fmt::format("the model has no layer {}; its last is layer {}", number, layers.size() - 1));
}

}  // namespace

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
std::span<const int> Model::hidden() const { return record_->hidden; }
const std::string& Model::activation() const { return record_->activation; }
std::vector<double> Model::weights(int layer) const {
  return record_->WeightsByOutput(LayerOf(*record_, layer));
}
std::span<const double> Model::intercept(int layer) const {
  return record_->intercept(LayerOf(*record_, layer));
}
std::vector<std::string> Model::classes() const { return record_->ClassNames(); }
std::vector<std::string> Model::feature_names() const { return record_->schema.NameFeatures(); }

double Model::l2() const { return record_->l2; }
double Model::l1() const { return record_->l1; }
const std::string& Model::constraint() const { return record_->constraint; }
bool Model::has_intercept() const { return record_->has_intercept; }
bool Model::standardized() const { return !record_->rescaling.scales.empty(); }
std::span<const double> Model::class_weights() const { return record_->class_weights; }

}  // namespace unisum
