#include "data/formats/table/feature_encoder.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "data/column_names.h"

namespace unisum::table {

FeatureEncoder::FeatureEncoder(const Schema& schema, Slots slots, int threads, bool new_rows)
    : schema_(schema), slots_(std::move(slots)), workspaces_(threads) {
  using enum Field::Kind;
  Column feature = 0;
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field& field = schema.fields[at];
    if (!field.gives_features()) continue;
    Source& source = sources_.emplace_back();
    const std::string name = LowerCase(schema.NameOfField(at));
    source = {at,
              field.kind,
              schema.Hashes(field),
              field.is_column() ? slots_.of_field[at].slot : 0,
              feature,
              XXH3_64bits(name.data(), name.size())};
    feature += field.features();
    if (field.kind == kText) source.text = std::make_unique<TfIdf>(*field.vocabulary);
    if (field.kind != kCategory) continue;
    const auto add = [&](const std::string& category, Column place) {
      if (new_rows) source.loose_categories.emplace(Loosely(category), place);
      source.categories.emplace(category, place);
    };
    source.categories.reserve(field.categories.size() + 1);
    for (Column place = 0; const std::string& category : field.categories) add(category, place++);
    if (!field.reference.empty()) add(field.reference, kNone);
  }
  first_bucket_ = feature;
  const auto count = [&](Field::Kind kind) {
    return std::ranges::count(sources_, kind, &Source::kind);
  };
  all_numbers_ = count(kNumber) == std::ssize(sources_) && count(kNumber) == slots_.numbers;
  all_ones_ = count(kNumber) + count(kText) + count(kVector) + schema.hash_bits == 0;
  for (Workspace& workspace : workspaces_) {
    workspace.categories.resize(slots_.words);
    workspace.words.resize(slots_.texts);
    workspace.terms.resize(schema.fields.size());
    workspace.oddities = Oddities(schema);
  }
}

Oddities FeatureEncoder::oddities() const {
  Oddities all(schema_);
  for (const Workspace& workspace : workspaces_) all.Merge(workspace.oddities);
  return all;
}

RowBlock FeatureEncoder::Code(CellBlock& block, int thread) {
  Workspace& workspace = workspaces_[thread];
  workspace.oddities.has_legacy_text |= block.has_legacy_text;
  if (block.has_gaps) FillGaps(block, workspace.oddities);
  RowBlock rows = block.AsRows(slots_.numbers);
  if (all_numbers_) return rows;

  workspace.rows.Reset(block.rows > 0 ? LookUpWords(block, workspace) : 0);
  for (std::int64_t row = 0; row < block.rows; ++row) CodeRow(block, row, workspace);
  rows.matrix = workspace.rows.View();
  if (all_ones_) rows.matrix.type = ValueType::kOne;
  return rows;
}

void FeatureEncoder::FillGaps(CellBlock& block, Oddities& oddities) const {
  for (std::int64_t row = 0; row < block.rows; ++row) {
    for (const Source& source : sources_) {
      if (source.kind != Field::Kind::kNumber) continue;
      double& value = block.numbers[row * slots_.numbers + source.slot];
      if (!std::isnan(value)) continue;
      value = schema_.fields[source.field].mean;
      ++oddities.missing[source.field];
    }
  }
}

std::int64_t FeatureEncoder::LookUpWords(const CellBlock& block, Workspace& workspace) const {
  std::int64_t entries = block.rows * std::ssize(sources_);
  for (const Source& source : sources_) {
    if (source.kind == Field::Kind::kCategory) {
      const TextList& words = block.words[source.slot].words;
      std::vector<Category>& categories = workspace.categories[source.slot];
      categories.resize(words.size());
      for (std::int64_t code = 0; code < words.size(); ++code)
        categories[code] = Match(source, words[code]);
    } else if (source.kind == Field::Kind::kText) {
      workspace.words[source.slot] = source.text->TermsOf(block.texts[source.slot].words);
      entries += 2 * std::ssize(block.texts[source.slot].codes);
    } else if (source.kind == Field::Kind::kVector) {
      entries += std::ssize(block.vectors[source.slot].indices);
    }
  }
  return entries;
}

FeatureEncoder::Category FeatureEncoder::Match(const Source& source, std::string_view word) const {
  using enum Category::Match;
  if (word.empty()) return {.match = kMissing};
  if (source.hashed) return {{0, 1, XXH3_64bits_withSeed(word.data(), word.size(), source.seed)}};
  if (const auto found = source.categories.find(word); found != source.categories.end())
    return {{found->second}};
  const std::string loose = Loosely(word);
  if (source.loose_categories.count(loose) != 1) return {.match = kUnseen};
  return {{source.loose_categories.find(loose)->second}, kRespelled};
}

void FeatureEncoder::NoteMatch(const Source& source, const CellBlock& block, std::int64_t row,
                               Workspace& workspace) const {
  const auto& [words, codes] = block.words[source.slot];
  const Category::Match match = workspace.categories[source.slot][codes[row]].match;
  Oddities& oddities = workspace.oddities;
  if (match == Category::Match::kMissing) {
    ++oddities.missing[source.field];
  } else if (match == Category::Match::kRespelled) {
    ++oddities.respelled[source.field];
    oddities.first_respelled.Add(block.part, block.Line(row), words[codes[row]]);
  } else if (block.Exposed(row)) {
    ++oddities.unseen[source.field];
    oddities.first_unseen.Add(block.part, block.Line(row), words[codes[row]]);
  }
}

FeatureEncoder::Term FeatureEncoder::BinOf(const Source& source, double value,
                                           Oddities& oddities) const {
  const Field& field = schema_.fields[source.field];
  const auto bin =
      static_cast<Column>(std::ranges::lower_bound(field.edges, value) - field.edges.begin());
  const Column references = field.reference.empty() ? 0 : 1;
  oddities.missing[source.field] += std::isnan(value) ? 1 : 0;
  return std::isnan(value) || bin < references ? Term() : Term{bin - references, 1, bin};
}

FeatureEncoder::Term FeatureEncoder::CrossOf(const Source& source,
                                             const std::vector<Term>& terms) const {
  const auto [first, second] = schema_.fields[source.field].operands;
  const Term& a = terms[first];
  const Term& b = terms[second];
  if (a.place == kNone || b.place == kNone) return {};
  const std::array hashes = {a.hash, b.hash};
  return {static_cast<Column>(a.place * schema_.fields[second].features() + b.place),
          a.value * b.value,
          source.hashed ? XXH3_64bits_withSeed(hashes.data(), sizeof(hashes), source.seed) : 0};
}

std::int64_t FeatureEncoder::WriteMany(const Source& source, const CellBlock& block,
                                       std::int64_t row, std::int64_t end,
                                       Workspace& workspace) const {
  Column* const indices = workspace.rows.indices() + end;
  double* const values = workspace.rows.values() + end;
  std::int64_t count = 0;
  if (source.kind == Field::Kind::kText) {
    count = source.text->Write(block.texts[source.slot][row], workspace.words[source.slot],
                               workspace.sorter, indices, values);
  } else {
    const VectorColumn& vectors = block.vectors[source.slot];
    count = vectors.starts[row + 1] - vectors.starts[row];
    std::copy_n(vectors.indices.begin() + vectors.starts[row], count, indices);
    std::copy_n(vectors.values.begin() + vectors.starts[row], count, values);
  }
  for (Column& index : std::span(indices, count)) index += source.first_feature;
  return end + count;
}

std::int64_t FeatureEncoder::WriteBuckets(std::int64_t end, Workspace& workspace) {
  auto& buckets = workspace.buckets;
  std::ranges::sort(buckets);
  for (auto next = buckets.begin(); next != buckets.end();) {
    const Column bucket = next->first;
    double sum = 0;
    for (; next != buckets.end() && next->first == bucket; ++next) sum += next->second;
    if (sum == 0) continue;
    workspace.rows.indices()[end] = bucket;
    workspace.rows.values()[end++] = sum;
  }
  buckets.clear();
  return end;
}

void FeatureEncoder::CodeRow(const CellBlock& block, std::int64_t row, Workspace& workspace) const {
  using enum Field::Kind;
  const double* const numbers = block.numbers.data() + row * slots_.numbers;
  std::int64_t end = workspace.rows.entries();
  for (const Source& source : sources_) {
    Term term;
    if (source.kind == kCategory) {
      const Category& category =
          workspace.categories[source.slot][block.words[source.slot].codes[row]];
      if (category.match != Category::Match::kExact) NoteMatch(source, block, row, workspace);
      term = category.term;
    } else if (source.kind == kNumber) {
      term = {0, numbers[source.slot]};
    } else if (source.kind == kBins) {
      term = BinOf(source, numbers[source.slot], workspace.oddities);
    } else if (source.kind == kCross) {
      term = CrossOf(source, workspace.terms);
      if (std::isinf(term.value)) {
        workspace.oddities.first_overflow.Add(block.part, block.Line(row),
                                              schema_.fields[source.field].name);
        term = {};
      }
    } else {
      end = WriteMany(source, block, row, end, workspace);
    }
    workspace.terms[source.field] = term;
    if (term.place == kNone || term.value == 0) continue;
    if (source.hashed) {
      workspace.buckets.emplace_back(first_bucket_ + (term.hash >> (64 - schema_.hash_bits)),
                                     term.value);
      continue;
    }
    workspace.rows.indices()[end] = source.first_feature + term.place;
    if (!all_ones_) workspace.rows.values()[end] = term.value;
    ++end;
  }
  workspace.rows.EndRow(workspace.buckets.empty() ? end : WriteBuckets(end, workspace));
}

}  // namespace unisum::table
