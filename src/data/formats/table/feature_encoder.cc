#include "data/formats/table/feature_encoder.h"

#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>
#include <cmath>

#include "data/column_names.h"
#include "support/messages.h"

namespace unisum::table {

FeatureEncoder::FeatureEncoder(const Schema& schema, int threads, bool new_rows)
    : schema_(schema), slots_(schema), workspaces_(threads) {
  Column feature = 0;
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field& field = schema.fields[at];
    if (!field.gives_features()) continue;
    Source& source = sources_.emplace_back();
    source = {at, field.kind == Field::Kind::kNumber, slots_.of_field[at].slot, feature};
    if (source.is_number) {
      ++feature;
      continue;
    }
    const std::string name = LowerCase(schema.NameOfField(at));
    source.seed = XXH3_64bits(name.data(), name.size());
    const auto add = [&](const std::string& category, Column its_feature) {
      if (new_rows) source.loose_categories.emplace(Loosely(category), its_feature);
      source.categories.emplace(category, its_feature);
    };
    for (const std::string& category : field.categories) add(category, feature++);
    if (!field.reference.empty()) add(field.reference, kReference);
  }
  for (Workspace& workspace : workspaces_) {
    workspace.oddities.missing.resize(sources_.size());
    workspace.oddities.unseen.resize(sources_.size());
    workspace.oddities.respelled.resize(sources_.size());
  }
}

RowBlock FeatureEncoder::Numbers(const CellBlock& block, std::int64_t width) {
  const auto rows = static_cast<std::size_t>(block.rows);
  AttributeViews attributes;
  for (const Attribute& attribute : kAttributes)
    attributes[attribute] = {block.attributes[attribute].data(), block.has[attribute] ? rows : 0};
  const bool spelled = rows > 0 && !block.spellings[0].empty();
  return {.matrix = {.rows = block.rows, .columns = width, .values = block.numbers.data()},
          .attributes = attributes,
          .spellings = {block.spellings.data(), spelled ? rows : 0},
          .lines = {block.lines.data(), rows},
          .part = block.part};
}

RowBlock FeatureEncoder::Code(CellBlock& block, int thread) {
  Workspace& workspace = workspaces_[thread];
  workspace.oddities.has_legacy_text |= block.has_legacy_text;
  if (block.has_gaps) FillGaps(block, workspace.oddities);
  RowBlock rows = Numbers(block, slots_.numbers);
  if (std::ssize(sources_) == slots_.numbers) return rows;

  workspace.rows.Reset(block.rows * std::ssize(sources_));
  for (std::int64_t row = 0; row < block.rows; ++row) CodeRow(block, row, workspace);
  rows.matrix = workspace.rows.View();
  return rows;
}

void FeatureEncoder::FillGaps(CellBlock& block, Oddities& oddities) const {
  for (std::int64_t row = 0; row < block.rows; ++row) {
    for (std::size_t at = 0; at < sources_.size(); ++at) {
      const Source& source = sources_[at];
      if (!source.is_number) continue;
      double& value = block.numbers[row * slots_.numbers + source.slot];
      if (!std::isnan(value)) continue;
      value = schema_.fields[source.field].mean;
      ++oddities.missing[at];
    }
  }
}

void FeatureEncoder::CodeRow(const CellBlock& block, std::int64_t row, Workspace& workspace) const {
  std::int64_t end = workspace.rows.entries();
  const auto append = [&](Column feature, double value) {
    if (feature == kReference) return;
    workspace.rows.indices()[end] = feature;
    workspace.rows.values()[end++] = value;
  };
  workspace.buckets.clear();
  for (std::size_t at = 0; at < sources_.size(); ++at) {
    const Source& source = sources_[at];
    if (source.is_number) {
      const double value = block.numbers[row * slots_.numbers + source.slot];
      if (value != 0) append(source.first_feature, value);
      continue;
    }
    const std::string_view word = block.words[row * slots_.words + source.slot];
    if (word.empty()) {
      ++workspace.oddities.missing[at];
    } else if (schema_.hash_bits > 0) {
      const std::uint64_t hash = XXH3_64bits_withSeed(word.data(), word.size(), source.seed);
      workspace.buckets.push_back(slots_.numbers + (hash >> (64 - schema_.hash_bits)));
    } else if (const auto found = source.categories.find(word); found != source.categories.end()) {
      append(found->second, 1);
    } else if (const std::string loose = Loosely(word); source.loose_categories.count(loose) == 1) {
      append(source.loose_categories.find(loose)->second, 1);
      ++workspace.oddities.respelled[at];
      workspace.oddities.first_respelled.Add(block.part, block.lines[row], word);
    } else if (block.Exposed(row)) {
      ++workspace.oddities.unseen[at];
      workspace.oddities.first_unseen.Add(block.part, block.lines[row], word);
    }
  }

  std::ranges::sort(workspace.buckets);
  for (auto bucket = workspace.buckets.begin(); bucket != workspace.buckets.end();) {
    const auto next = std::upper_bound(bucket, workspace.buckets.end(), *bucket);
    append(*bucket, static_cast<double>(next - bucket));
    bucket = next;
  }
  workspace.rows.EndRow(end);
}

void FeatureEncoder::Oddities::Merge(const Oddities& other) {
  missing.resize(other.missing.size());
  unseen.resize(other.unseen.size());
  respelled.resize(other.respelled.size());
  for (std::size_t at = 0; at < missing.size(); ++at) {
    missing[at] += other.missing[at];
    unseen[at] += other.unseen[at];
    respelled[at] += other.respelled[at];
  }
  first_unseen.Merge(other.first_unseen);
  first_respelled.Merge(other.first_respelled);
  has_legacy_text |= other.has_legacy_text;
}

void FeatureEncoder::Report(Comm& comm, const std::string& path, SourceSummary& summary) const {
  Oddities mine;
  for (const Workspace& workspace : workspaces_) mine.Merge(workspace.oddities);
  Oddities all;
  for (const Oddities& part : AllGatherMessages(comm, mine)) all.Merge(part);

  // "5 in all: 3 in 'age', 2 in 'fare'"; empty if there are none.
  const auto tell = [&](const std::vector<std::int64_t>& counts, bool of_numbers) -> std::string {
    std::vector<std::string> items;
    std::int64_t total = 0;
    for (std::size_t at = 0; at < counts.size(); ++at) {
      if (counts[at] == 0 || sources_[at].is_number != of_numbers) continue;
      total += counts[at];
      items.push_back(
          fmt::format("{} in {}", counts[at], Shown(schema_.NameOfField(sources_[at].field))));
    }
    return items.size() > 1 ? fmt::format("{} in all, {}", total, Listed(items)) : Listed(items);
  };
  const auto has_reference = [](const Field& field) { return !field.reference.empty(); };
  const char* const stand_in =
      std::ranges::any_of(schema_.fields, has_reference) ? "their column's reference" : "none";
  if (const std::string text = tell(all.missing, true); !text.empty()) {
    summary.notices.push_back(path +
                              ": missing numbers take their column's mean in training: " + text);
  }
  if (const std::string text = tell(all.missing, false); !text.empty()) {
    summary.notices.push_back(
        fmt::format("{}: missing categories count as {}: {}", path, stand_in, text));
  }
  if (const std::string text = tell(all.unseen, false); !text.empty()) {
    summary.warnings.push_back(
        fmt::format("{}: unseen categories, which training did not have, count as {}: {}; the "
                    "first is {}, on line {}",
                    path, stand_in, text, Shown(all.first_unseen.text), all.first_unseen.line));
  }
  if (const std::string text = tell(all.respelled, false); !text.empty()) {
    summary.warnings.push_back(
        fmt::format("{}: took categories for training's that differ only by a final full stop, in "
                    "letter case or in the form of an accent: {}; the first is {}, on line {}",
                    path, text, Shown(all.first_respelled.text), all.first_respelled.line));
  }
  if (all.has_legacy_text) {
    summary.notices.push_back(
        path + ": some text is not UTF-8; read it as Windows-1252, for want of --encoding");
  }
}

}  // namespace unisum::table
