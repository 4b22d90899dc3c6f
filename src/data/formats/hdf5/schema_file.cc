#include "data/formats/hdf5/schema_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "data/formats/hdf5/derived_fields.h"
#include "data/input_limits.h"
#include "data/row_attributes.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

using Texts = std::vector<std::string>;

Texts ReadTextsIfAny(const hdf5::Group& group, const std::string& name) {
  return group.HasArray(name) ? group.OpenArray(name).ReadTexts() : Texts();
}

void WriteTextsIfAny(const hdf5::Group& group, const std::string& name, const Texts& texts) {
  if (!texts.empty()) group.WriteTexts(name, texts);
}

std::vector<Field> ReadFields(const hdf5::Group& root, const hdf5::Group& group) {
  const Texts names = group.OpenArray("names").ReadTexts();
  const auto for_each_column = [&](const std::string& name) {
    hdf5::Array array = group.OpenArray(name);
    Require(array.size() == std::ssize(names), root, "the columns' " + name + " are not one each");
    return array;
  };
  const Texts kinds = for_each_column("kinds").ReadTexts();
  const auto missing = for_each_column("missing").Read<std::int64_t>();
  const auto means = for_each_column("means").Read<double>();
  const auto counts = for_each_column("category_counts").Read<std::int64_t>();
  const Texts categories = ReadTextsIfAny(group, "categories");
  const Texts references = group.HasArray("references") ? for_each_column("references").ReadTexts()
                                                        : Texts(names.size());

  std::vector<Field> fields;
  auto next = categories.begin();
  for (std::size_t at = 0; at < names.size(); ++at) {
    const auto named = std::ranges::find(Field::kKindNames, kinds[at]);
    const auto kind = static_cast<Field::Kind>(named - Field::kKindNames.begin());
    const bool has_categories = kind == Field::Kind::kCategory || kind == Field::Kind::kBins;
    const std::int64_t most = has_categories ? categories.end() - next : 0;
    Require(named != Field::kKindNames.end() && std::isfinite(means[at]) && counts[at] >= 0 &&
                counts[at] <= most,
            root, fmt::format("column {} has a wrong kind, mean or category count", at + 1));
    fields.push_back(
        {names[at], kind, missing[at], means[at], {next, next + counts[at]}, references[at]});
    next += counts[at];
  }
  return fields;
}

void WriteFields(const std::vector<Field>& fields, const hdf5::Group& group) {
  Texts names;
  Texts kinds;
  Texts categories;
  Texts references;
  std::vector<std::int64_t> missing;
  std::vector<std::int64_t> counts;
  std::vector<double> means;
  for (const Field& field : fields) {
    names.push_back(field.name);
    kinds.push_back(field.kind_name());
    references.push_back(field.reference);
    missing.push_back(field.missing);
    means.push_back(field.mean);
    counts.push_back(std::ssize(field.categories));
    std::ranges::copy(field.categories, std::back_inserter(categories));
  }
  group.WriteTexts("names", names);
  group.WriteTexts("kinds", kinds);
  group.Write("missing", missing);
  group.Write("means", means);
  group.Write("category_counts", counts);
  WriteTextsIfAny(group, "categories", categories);
  if (references != Texts(fields.size())) group.WriteTexts("references", references);
}

}  // namespace

void Require(bool holds, const hdf5::Group& root, std::string_view fault) {
  if (holds) return;
  const char* const kind = root.HasAttribute("kind") ? "model" : "data set";
  throw InputError(fmt::format("{}: damaged {}: {}", root.Where(), kind, fault));
}

bool HasSchema(const hdf5::Group& root) {
  return root.HasGroup("/schema") && root.OpenGroup("/schema").HasAttribute("index_base");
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
  schema.text_classes = ReadTextsIfAny(group, "text_classes");
  for (const Attribute& attribute : kShiftAttributes) {
    if (group.HasAttribute(attribute.name))
      schema.*attribute.shift = {true, group.TextAttribute(attribute.name)};
  }
  if (!group.HasGroup("columns")) return schema;

  const hdf5::Group columns = group.OpenGroup("columns");
  const std::int64_t hash_bits = columns.IntegerAttribute("hash_bits");
  Require(hash_bits >= 0 && hash_bits <= kMaxHashBits, root, "hash_bits is out of range");
  schema.hash_bits = static_cast<int>(hash_bits);
  schema.missing_words = ReadTextsIfAny(columns, "missing_words");
  schema.kept_words = ReadTextsIfAny(columns, "kept_words");
  if (columns.HasAttribute("accents")) {
    const std::int64_t accents = columns.IntegerAttribute("accents");
    Require(accents >= 0 && accents <= 2, root, "accents is out of range");
    schema.accents = static_cast<Schema::Accents>(accents);
  }
  if (columns.HasAttribute("decimal_mark")) {
    const std::string mark = columns.TextAttribute("decimal_mark");
    Require(mark == "." || mark == ",", root, "decimal_mark is neither a point nor a comma");
    schema.decimal_mark = mark[0];
  }
  schema.fields = ReadFields(root, columns);
  ReadDerivedFields(root, columns, schema);
  Require(schema.CountFeatures() == features, root, "the columns do not make up the features");
  return schema;
}

void WriteSchema(const Schema& schema, const hdf5::Group& root) {
  const hdf5::Group group = root.CreateGroup("/schema");
  group.SetInteger("features", schema.features);
  group.SetInteger("index_base", schema.index_base);
  if (!schema.problem.empty()) group.SetText("problem", schema.problem);
  WriteTextsIfAny(group, "feature_names", schema.feature_names);
  WriteTextsIfAny(group, "text_classes", schema.text_classes);
  for (const Attribute& attribute : kShiftAttributes) {
    if (const Schema::Shift& shift = schema.*attribute.shift; shift.used)
      group.SetText(attribute.name, shift.array);
  }
  if (schema.fields.empty()) return;

  const hdf5::Group columns = group.CreateGroup("columns");
  columns.SetInteger("hash_bits", schema.hash_bits);
  if (schema.decimal_mark != '\0') columns.SetText("decimal_mark", {schema.decimal_mark});
  WriteTextsIfAny(columns, "missing_words", schema.missing_words);
  WriteTextsIfAny(columns, "kept_words", schema.kept_words);
  if (schema.accents != Schema::Accents::kAsWritten)
    columns.SetInteger("accents", static_cast<int>(schema.accents));
  WriteFields(schema.fields, columns);
  WriteDerivedFields(schema, columns);
}

}  // namespace unisum
