#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "unisum/cluster.h"

namespace unisum {

struct ModelRecord;

// A weight, and what its standard error says of it under the normal distribution. If the data do
// not determine the weight, all that follows the estimate is NaN.
struct Coefficient {
  std::string name;
  double estimate = 0;
  double standard_error = 0;
  double z = 0;
  double p = 0;    // Two-sided.
  double low = 0;  // The 95% interval.
  double high = 0;
};

struct Inference {
  std::string kind;     // "classical" or "robust"
  double deviance = 0;  // On the training rows.
  double dispersion = 1;
  std::vector<Coefficient> coefficients;  // "(intercept)" if there is one, and then the features.
};

// A fitted model, and all that is needed to read new data for it.
class Model {
 public:
  // Collective: the coordinator reads the file, and every rank gets the model.
  static Model Load(const Cluster& cluster, const std::string& path);
  // The same, but each rank gets only a slice of a linear model's weights. Save, Predict and
  // Evaluate work on the same cluster; weights() and Export throw InputError.
  static Model LoadSlices(const Cluster& cluster, const std::string& path);

  // Collective: the coordinator writes the file, replacing `path` only once it is whole.
  void Save(const Cluster& cluster, const std::string& path) const;

  const std::string& loss() const;
  std::int64_t features() const;
  int outputs() const;
  std::span<const int> hidden() const;    // A network's widths; empty for any other model.
  const std::string& activation() const;  // "relu" or "elu"; empty likewise.
  // A network has a layer for each hidden width, and then one for the outputs. Other models have
  // layer 0 alone. Both throw InputError for a layer that is not there.
  std::vector<double> weights(int layer = 0) const;  // Its outputs x its inputs, row by row.
  std::span<const double> intercept(int layer = 0) const;
  std::vector<std::string> classes() const;  // Sorted; empty for regression.

  std::vector<std::string> feature_names() const;  // Empty if the data named none.

  std::optional<Inference> inference() const;  // If it was trained with standard errors.

  // The rest of the problem that was solved.
  double l2() const;
  double l1() const;
  const std::string& constraint() const;  // Empty if there was none.
  bool has_intercept() const;
  bool standardized() const;
  std::span<const double> class_weights() const;  // In the order of classes(), or empty.

  // For the library's own use.
  explicit Model(std::shared_ptr<const ModelRecord> record) : record_(std::move(record)) {}
  const ModelRecord& record() const { return *record_; }

 private:
  std::shared_ptr<const ModelRecord> record_;
};

}  // namespace unisum
