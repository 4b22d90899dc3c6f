#include "storage/schema_file.h"

#include <fmt/core.h>

#include "unisum/errors.h"

namespace unisum {

void Require(bool holds, const hdf5::Group& root, std::string_view fault) {
  if (!holds) throw InputError(fmt::format("{}: damaged model: {}", root.Where(), fault));
}

Schema ReadSchema(const hdf5::Group& root) {
  const hdf5::Group group = root.OpenGroup("/schema");
  const std::int64_t features = group.IntegerAttribute("features");
  const std::int64_t index_base = group.IntegerAttribute("index_base");
  Require(features >= 0 && features <= UINT32_MAX, root, "the feature count is out of range");
  Require(index_base == 0 || index_base == 1, root, "index_base is neither 0 nor 1");
  Schema schema{.features = features, .index_base = static_cast<int>(index_base)};
  if (group.HasAttribute("problem")) schema.problem = group.TextAttribute("problem");
  if (group.HasArray("feature_names")) {
    const hdf5::Array names = group.OpenArray("feature_names");
    Require(names.size() == features, root, "there is not one name for each feature");
    schema.feature_names = names.ReadTexts();
  }
  return schema;
}

void WriteSchema(const Schema& schema, const hdf5::Group& root) {
  const hdf5::Group group = root.CreateGroup("/schema");
  group.SetInteger("features", schema.features);
  group.SetInteger("index_base", schema.index_base);
  if (!schema.problem.empty()) group.SetText("problem", schema.problem);
  if (!schema.feature_names.empty()) group.WriteTexts("feature_names", schema.feature_names);
}

}  // namespace unisum
