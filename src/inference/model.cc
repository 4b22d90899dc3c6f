#include "unisum/model.h"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "storage/model_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

Layer LayerOf(const ModelRecord& record, int number) {
  const Layers layers = record.layers();
  if (number >= 0 && number < std::ssize(layers)) return layers[number];
  throw InputError(
      fmt::format("the model has no layer {}; its last is layer {}", number, layers.size() - 1));
}

Coefficient Tested(std::string name, double estimate, double error) {
  constexpr double kHalfWidth = 1.959963984540054;  // The normal distribution's 97.5% point.
  const double z = estimate / error;
  return {std::move(name),
          estimate,
          error,
          z,
          std::erfc(std::abs(z) / std::numbers::sqrt2),
          estimate - kHalfWidth * error,
          estimate + kHalfWidth * error};
}

}  // namespace

Model Model::Load(const Cluster& cluster, const std::string& path) {
  return Model(std::make_shared<ModelRecord>(ReadModel(cluster.team(), path, 0)));
}

Model Model::LoadSlices(const Cluster& cluster, const std::string& path) {
  return Model(std::make_shared<ModelRecord>(ReadModel(cluster.team(), path, cluster.size())));
}

void Model::Save(const Cluster& cluster, const std::string& path) const {
  WriteModel(cluster.team(), *record_, path);
}

const std::string& Model::loss() const { return record_->loss; }
std::int64_t Model::features() const { return record_->schema.features; }
int Model::outputs() const { return record_->outputs; }
std::span<const int> Model::hidden() const { return record_->hidden; }
const std::string& Model::activation() const { return record_->activation; }
std::vector<double> Model::weights(int layer) const {
  record_->RequireDenseCopy(sizeof(double));
  return record_->WeightsByOutput(LayerOf(*record_, layer));
}
std::span<const double> Model::intercept(int layer) const {
  return record_->intercept(LayerOf(*record_, layer));
}
std::vector<std::string> Model::classes() const { return record_->ClassNames(); }
std::vector<std::string> Model::feature_names() const { return record_->schema.NameFeatures(); }

std::optional<Inference> Model::inference() const {
  const StandardErrors& errors = record_->errors;
  if (errors.kind.empty()) return std::nullopt;
  Inference inference{errors.kind, errors.deviance, errors.dispersion};
  const std::vector<double> point = record_->Point();
  if (has_intercept())
    inference.coefficients.push_back(Tested("(intercept)", point.back(), errors.values.back()));
  for (std::int64_t j = 0; j < features(); ++j)
    inference.coefficients.push_back(
        Tested(record_->schema.NameOfFeature(j), point[j], errors.values[j]));
  return inference;
}

double Model::l2() const { return record_->l2; }
double Model::l1() const { return record_->l1; }
const std::string& Model::constraint() const { return record_->constraint; }
bool Model::has_intercept() const { return record_->has_intercept; }
bool Model::standardized() const { return record_->rescaling.standardized; }
std::span<const double> Model::class_weights() const { return record_->class_weights; }

}  // namespace unisum
