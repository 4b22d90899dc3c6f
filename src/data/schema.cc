#include "data/schema.h"

#include <fmt/core.h>

#include "data/column_names.h"

namespace unisum {
namespace {

std::int64_t Buckets(int hash_bits) { return hash_bits > 0 ? std::int64_t{1} << hash_bits : 0; }

}  // namespace

int Schema::FormatVersion() const {
  const auto has_reference = [](const Field& field) { return !field.reference.empty(); };
  const bool plain = kept_words.empty() && accents != Accents::kRecomposed && !shifts() &&
                     std::ranges::none_of(fields, has_reference);
  return plain ? 1 : 2;
}

std::string Schema::NameOfField(std::size_t field) const {
  return fields[field].name.empty() ? fmt::format("column {}", field + 1) : fields[field].name;
}

std::int64_t Schema::CountFeatures() const {
  std::int64_t count = Buckets(hash_bits);
  for (const Field& field : fields) count += field.features();
  return count;
}

std::vector<std::string> Schema::NameFeatures() const {
  if (fields.empty()) return feature_names;
  std::vector<std::string> names;
  for (std::size_t at = 0; at < fields.size(); ++at) {
    const std::string name = NameOfField(at);
    if (fields[at].kind == Field::Kind::kNumber) names.push_back(name);
    for (const std::string& category : fields[at].categories) {
      names.push_back(fmt::format("{}={}", name, category));
    }
  }
  for (std::int64_t bucket = 0; bucket < Buckets(hash_bits); ++bucket) {
    names.push_back(fmt::format("hash {}", bucket));
  }
  return names;
}

std::string Schema::NameOfFeature(std::int64_t feature) const {
  if (fields.empty()) {
    return feature_names.empty() ? std::to_string(feature + index_base) : feature_names[feature];
  }
  for (std::size_t at = 0; at < fields.size(); ++at) {
    const Field& field = fields[at];
    if (field.kind == Field::Kind::kNumber && feature-- == 0) return NameOfField(at);
    if (feature < std::ssize(field.categories)) {
      return fmt::format("{}={}", NameOfField(at), field.categories[feature]);
    }
    feature -= std::ssize(field.categories);
  }
  return fmt::format("hash {}", feature);
}

std::string ShownFeature(const Schema& schema, std::int64_t feature) {
  const std::string name = schema.NameOfFeature(feature);
  return name == std::to_string(feature + schema.index_base) ? "feature " + name : Shown(name);
}

}  // namespace unisum
