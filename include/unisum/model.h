#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "unisum/cluster.h"

namespace unisum {

struct ModelRecord;

// A fitted model, and all that is needed to read new data for it.
class Model {
 public:
  // Collective: the coordinator reads the file, and every rank gets the model.
  static Model Load(const Cluster& cluster, const std::string& path);
  // Collective: the coordinator writes the file, replacing `path` only once it is whole.
  void Save(const Cluster& cluster, const std::string& path) const;

  const std::string& loss() const;
  std::int64_t features() const;
  int outputs() const;
  std::vector<double> weights() const;  // outputs x features, row by row.
  std::span<const double> intercept() const;
  std::vector<std::string> classes() const;  // Sorted; empty for regression.

  std::vector<std::string> feature_names() const;  // Empty if the data named none.

  // For the library's own use.
  explicit Model(std::shared_ptr<const ModelRecord> record) : record_(std::move(record)) {}
  const ModelRecord& record() const { return *record_; }

 private:
  std::shared_ptr<const ModelRecord> record_;
};

}  // namespace unisum
