#include "data/formats/hdf5/derived_fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "data/formats/hdf5/schema_file.h"
#include "data/io/encoding.h"

namespace unisum {
namespace {

template <class T>
std::vector<T> ReadIfAny(const hdf5::Group& group, const std::string& name) {
  return group.HasArray(name) ? group.OpenArray(name).Read<T>() : std::vector<T>();
}

bool Rises(const auto& values) {
  return std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

bool ReadBins(const hdf5::Group& group, Field& field) {
  field.edges = ReadIfAny<double>(group, "edges");
  return field.edges.size() + (field.reference.empty() ? 1 : 0) == field.categories.size() &&
         std::ranges::all_of(field.edges, [](double edge) { return std::isfinite(edge); }) &&
         Rises(field.edges);
}

bool ReadVocabulary(const hdf5::Group& group, Field& field) {
  const auto vocabulary = std::make_shared<Vocabulary>();
  field.vocabulary = vocabulary;
  auto& [words, pairs, frequencies, documents] = *vocabulary;
  const auto bytes = group.OpenArray("words").Read<std::uint8_t>();
  std::string_view lines(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  if (!lines.ends_with('\n') || !IsUtf8(lines)) return false;
  for (; !lines.empty(); lines.remove_prefix(lines.find('\n') + 1))
    words.Add(lines.substr(0, lines.find('\n')));
  const auto places = ReadIfAny<std::uint32_t>(group, "pairs");
  for (std::size_t at = 1; at < places.size(); at += 2)
    pairs.push_back(PairOf(places[at - 1], places[at]));
  frequencies = group.OpenArray("frequencies").Read<std::int64_t>();
  documents = group.IntegerAttribute("documents");
  const auto is_word = [&](std::int64_t place) { return place < vocabulary->words.size(); };
  const auto is_count = [&](std::int64_t count) {
    return count > 0 && count <= vocabulary->documents;
  };
  return words.size() <= kMaxWords && vocabulary->terms() == words.size() + std::ssize(pairs) &&
         std::ranges::all_of(places, is_word) && Rises(pairs) &&
         std::ranges::all_of(frequencies, is_count);
}

void WriteVocabulary(const Vocabulary& vocabulary, const hdf5::Group& group) {
  std::vector<std::uint8_t> lines;
  for (std::int64_t at = 0; at < vocabulary.words.size(); ++at) {
    std::ranges::copy(vocabulary.words[at], std::back_inserter(lines));
    lines.push_back('\n');
  }
  std::vector<std::uint32_t> places;
  for (const WordPair pair : vocabulary.pairs) {
    places.push_back(FirstOf(pair));
    places.push_back(SecondOf(pair));
  }
  group.Write("words", lines);
  if (!places.empty()) group.Write("pairs", places, {std::ssize(vocabulary.pairs), 2});
  group.Write("frequencies", vocabulary.frequencies);
  group.SetInteger("documents", vocabulary.documents);
}

bool ReadCross(const hdf5::Group& group, std::int64_t at, Schema& schema) {
  const std::vector<std::int64_t> numbers = group.IntegersAttribute("columns");
  const auto can_be_crossed = [&](std::int64_t number) {
    return number >= 1 && number <= at && schema.fields[number - 1].kind <= Field::Kind::kBins;
  };
  if (numbers.size() != 2 || !std::ranges::all_of(numbers, can_be_crossed)) return false;
  Field& field = schema.fields[at];
  field.operands = {numbers[0] - 1, numbers[1] - 1};
  field.width = schema.fields[numbers[0] - 1].features() * schema.fields[numbers[1] - 1].features();
  return true;
}

}  // namespace

void ReadDerivedFields(const hdf5::Group& root, const hdf5::Group& columns, Schema& schema) {
  Require(std::ranges::is_partitioned(schema.fields, &Field::is_column), root,
          "a column follows a cross");
  for (std::int64_t at = 0; at < std::ssize(schema.fields); ++at) {
    Field& field = schema.fields[at];
    if (!field.is_derived()) continue;
    const hdf5::Group group = columns.OpenGroup(std::to_string(at + 1));
    bool sound = true;
    if (field.kind == Field::Kind::kBins) sound = ReadBins(group, field);
    if (field.kind == Field::Kind::kText) sound = ReadVocabulary(group, field);
    if (field.kind == Field::Kind::kCross) sound = ReadCross(group, at, schema);
    if (field.kind == Field::Kind::kVector) field.width = group.IntegerAttribute("width");
    Require(sound && field.width >= 0 && field.width <= kMaxFeatureIndex, root,
            fmt::format("the {} of column {} cannot be right", field.kind_name(), at + 1));
  }
}

void WriteDerivedFields(const Schema& schema, const hdf5::Group& columns) {
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field& field = schema.fields[at];
    if (!field.is_derived()) continue;
    const hdf5::Group group = columns.CreateGroup(std::to_string(at + 1));
    if (!field.edges.empty()) group.Write("edges", field.edges);
    if (field.vocabulary) WriteVocabulary(*field.vocabulary, group);
    if (field.kind == Field::Kind::kVector) group.SetInteger("width", field.width);
    if (field.kind == Field::Kind::kCross)
      group.SetIntegers("columns", std::array{field.operands[0] + 1, field.operands[1] + 1});
  }
}

}  // namespace unisum
