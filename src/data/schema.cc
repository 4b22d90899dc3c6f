#include "data/schema.h"

#include <fmt/core.h>

#include <iterator>

#include "data/column_names.h"

namespace unisum {
namespace {

std::int64_t Buckets(int hash_bits) { return hash_bits > 0 ? std::int64_t{1} << hash_bits : 0; }

std::string NameIn(const Schema& schema, std::size_t at, std::int64_t place) {
  const Field& field = schema.fields[at];
  switch (field.kind) {
    case Field::Kind::kNumber:
      return schema.NameOfField(at);
    case Field::Kind::kText:
      return schema.NameOfField(at) + '=' + field.vocabulary->Term(place);
    case Field::Kind::kVector:
      return fmt::format("{}[{}]", schema.NameOfField(at), place);
    case Field::Kind::kCross: {
      const auto [first, second] = field.operands;
      const std::int64_t inner = schema.fields[second].features();
      return NameIn(schema, first, place / inner) + ':' + NameIn(schema, second, place % inner);
    }
    default:
      return schema.NameOfField(at) + '=' + field.categories[place];
  }
}

}  // namespace

bool Schema::Hashes(const Field& field) const {
  if (field.kind != Field::Kind::kCross)
    return hash_bits > 0 && field.kind == Field::Kind::kCategory;
  return Hashes(fields[field.operands[0]]) || Hashes(fields[field.operands[1]]);
}

bool Schema::CodesLike(const Schema& other) const {
  const auto coded = [](const Schema& schema) {
    std::vector<Field> used;
    std::ranges::copy_if(schema.fields, std::back_inserter(used), &Field::gives_features);
    return used;
  };
  const auto alike = [](const Field& a, const Field& b) {
    return a.kind == b.kind && LowerCase(a.name) == LowerCase(b.name) &&
           a.categories == b.categories && a.edges == b.edges && a.width == b.width &&
           (a.vocabulary == b.vocabulary || *a.vocabulary == *b.vocabulary);
  };
  return hash_bits == other.hash_bits && std::ranges::equal(coded(*this), coded(other), alike);
}

int Schema::FormatVersion() const {
  const auto has_reference = [](const Field& field) { return !field.reference.empty(); };
  const bool plain = kept_words.empty() && accents != Accents::kRecomposed && !shifts() &&
                     !has_derived() && std::ranges::none_of(fields, has_reference);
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
    for (std::int64_t place = 0; place < fields[at].features(); ++place)
      names.push_back(NameIn(*this, at, place));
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
    if (feature < fields[at].features()) return NameIn(*this, at, feature);
    feature -= fields[at].features();
  }
  return fmt::format("hash {}", feature);
}

std::string ShownFeature(const Schema& schema, std::int64_t feature) {
  const std::string name = schema.NameOfFeature(feature);
  return name == std::to_string(feature + schema.index_base) ? "feature " + name : Shown(name);
}

}  // namespace unisum
