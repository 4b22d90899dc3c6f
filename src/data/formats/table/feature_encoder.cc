#include "data/formats/table/feature_encoder.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "data/column_names.h"

namespace unisum::table {

FeatureEncoder::FeatureEncoder(const Schema& schema, Slots slots, int threads, bool new_rows)
    : schema_(schema), slots_(std::move(slots)), workspaces_(threads) {
  using enum Field::Kind;
  constexpr std::int64_t kTileEntries = 1 << 11;  // They stay in the first cache.
  tile_rows_ = 1 + kTileEntries / std::ssize(schema.fields);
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
              (std::ssize(sources_) - 1) * tile_rows_,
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
    const std::size_t size = all_numbers_ ? 0 : sources_.size() * tile_rows_;
    workspace.tile = {std::vector<Column>(size), std::vector<double>(size, 1),
                      std::vector<std::uint64_t>(size)};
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
  for (std::int64_t first = 0; first < block.rows; first += tile_rows_)
    CodeTile(block, {first, std::min(first + tile_rows_, block.rows)}, workspace);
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
  if (source.hashed)
    return {0, kExact, XXH3_64bits_withSeed(word.data(), word.size(), source.seed)};
  if (const auto found = source.categories.find(word); found != source.categories.end())
    return {found->second};
  const std::string loose = Loosely(word);
  if (source.loose_categories.count(loose) != 1) return {.match = kUnseen};
  return {source.loose_categories.find(loose)->second, kRespelled};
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

void FeatureEncoder::TakeCategories(const Source& source, const CellBlock& block, Range rows,
                                    Workspace& workspace) const {
  const std::uint32_t* const codes = &block.words[source.slot].codes[rows.begin];
  const Category* const categories = workspace.categories[source.slot].data();
  Column* const places = &workspace.tile.places[source.start];
  for (std::int64_t i = 0; i < rows.size(); ++i) {
    const Category& category = categories[codes[i]];
    places[i] = category.place;
    if (category.match != Category::Match::kExact) [[unlikely]]
      NoteMatch(source, block, rows.begin + i, workspace);
  }
  for (std::int64_t i = 0; source.hashed && i < rows.size(); ++i)
    workspace.tile.hashes[source.start + i] = categories[codes[i]].hash;
}

void FeatureEncoder::TakeNumbers(const Source& source, const CellBlock& block, Range rows,
                                 Workspace& workspace) const {
  for (std::int64_t i = 0; i < rows.size(); ++i)
    workspace.tile.values[source.start + i] =
        block.numbers[(rows.begin + i) * slots_.numbers + source.slot];
}

void FeatureEncoder::TakeBins(const Source& source, const CellBlock& block, Range rows,
                              Workspace& workspace) const {
  const Field& field = schema_.fields[source.field];
  const Column references = field.reference.empty() ? 0 : 1;
  for (std::int64_t i = 0; i < rows.size(); ++i) {
    const double value = block.numbers[(rows.begin + i) * slots_.numbers + source.slot];
    const auto bin =
        static_cast<Column>(std::ranges::lower_bound(field.edges, value) - field.edges.begin());
    workspace.oddities.missing[source.field] += std::isnan(value) ? 1 : 0;
    workspace.tile.places[source.start + i] =
        std::isnan(value) || bin < references ? kNone : bin - references;
    workspace.tile.hashes[source.start + i] = bin;
  }
}

void FeatureEncoder::TakeCross(const Source& source, const CellBlock& block, Range rows,
                               Workspace& workspace) const {
  const Field& field = schema_.fields[source.field];
  const auto start_of = [&](std::size_t operand) {
    return std::ranges::lower_bound(sources_, operand, {}, &Source::field)->start;
  };
  const std::int64_t inner = schema_.fields[field.operands[1]].features();
  auto& [places, values, hashes] = workspace.tile;
  std::int64_t a = start_of(field.operands[0]);
  std::int64_t b = start_of(field.operands[1]);
  for (std::int64_t i = 0, both = source.start; i < rows.size(); ++i, ++a, ++b, ++both) {
    values[both] = values[a] * values[b];
    if (std::isinf(values[both]))
      workspace.oddities.first_overflow.Add(block.part, block.Line(rows.begin + i), field.name);
    const bool none = places[a] == kNone || places[b] == kNone || std::isinf(values[both]);
    places[both] = none ? kNone : static_cast<Column>(places[a] * inner + places[b]);
    const std::array pair = {hashes[a], hashes[b]};
    if (source.hashed) hashes[both] = XXH3_64bits_withSeed(pair.data(), sizeof(pair), source.seed);
  }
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

void FeatureEncoder::CodeTile(const CellBlock& block, Range rows, Workspace& workspace) const {
  using enum Field::Kind;
  for (const Source& source : sources_) {
    if (source.kind == kCategory) TakeCategories(source, block, rows, workspace);
    if (source.kind == kNumber) TakeNumbers(source, block, rows, workspace);
    if (source.kind == kBins) TakeBins(source, block, rows, workspace);
    if (source.kind == kCross) TakeCross(source, block, rows, workspace);
  }
  Gather(block, rows, workspace);
}

// An entry that is none is written all the same, and the next takes its place.
void FeatureEncoder::Gather(const CellBlock& block, Range rows, Workspace& workspace) const {
  Column* const indices = workspace.rows.indices();
  double* const values = workspace.rows.values();
  const bool all_ones = all_ones_;
  std::int64_t end = workspace.rows.entries();
  for (std::int64_t i = 0; i < rows.size(); ++i) {
    const Column* const places = &workspace.tile.places[i];
    for (const Source& source : sources_) {
      const Column place = places[source.start];
      indices[end] = source.first_feature + place;
      if (all_ones) {
        end += place != kNone ? 1 : 0;
      } else if (source.kind == Field::Kind::kText || source.kind == Field::Kind::kVector) {
        end = WriteMany(source, block, rows.begin + i, end, workspace);
      } else if (!source.hashed) {
        values[end] = workspace.tile.values[source.start + i];
        end += place != kNone && values[end] != 0 ? 1 : 0;
      } else if (place != kNone) {
        const std::uint64_t bucket =
            workspace.tile.hashes[source.start + i] >> (64 - schema_.hash_bits);
        workspace.buckets.emplace_back(first_bucket_ + bucket,
                                       workspace.tile.values[source.start + i]);
      }
    }
    if (!workspace.buckets.empty()) end = WriteBuckets(end, workspace);
    workspace.rows.EndRow(end);
  }
}

}  // namespace unisum::table
