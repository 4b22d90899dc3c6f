#include "data/formats/table/oddities.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/column_names.h"
#include "unisum/errors.h"

namespace unisum::table {

void Oddities::Merge(const Oddities& other) {
  for (std::size_t at = 0; at < missing.size(); ++at) {
    missing[at] += other.missing[at];
    unseen[at] += other.unseen[at];
    respelled[at] += other.respelled[at];
  }
  first_unseen.Merge(other.first_unseen);
  first_respelled.Merge(other.first_respelled);
  first_overflow.Merge(other.first_overflow);
  has_legacy_text |= other.has_legacy_text;
}

void Oddities::Report(const Schema& schema, const ReadRequest& request, const char* place,
                      SourceSummary& summary) const {
  if (!first_overflow.text.empty()) {
    throw InputError(fmt::format(
        "{}:{}: the product {} is too large for a number; rescale its columns",
        request.parts[first_overflow.part].path, first_overflow.line, Shown(first_overflow.text)));
  }
  // "5 in all: 3 in 'age', 2 in 'fare'"; empty if there are none.
  const auto tell = [&](const std::vector<std::int64_t>& counts, bool of_numbers) -> std::string {
    std::vector<std::string> items;
    std::int64_t total = 0;
    for (std::size_t at = 0; at < counts.size(); ++at) {
      if (counts[at] == 0 || (schema.fields[at].kind == Field::Kind::kNumber) != of_numbers)
        continue;
      total += counts[at];
      items.push_back(fmt::format("{} in {}", counts[at], Shown(schema.NameOfField(at))));
    }
    return items.size() > 1 ? fmt::format("{} in all, {}", total, Listed(items)) : Listed(items);
  };
  const std::string& path = request.path;
  const auto has_reference = [](const Field& field) { return !field.reference.empty(); };
  const char* const stand_in =
      std::ranges::any_of(schema.fields, has_reference) ? "their column's reference" : "none";
  if (const std::string text = tell(missing, true); !text.empty()) {
    summary.notices.push_back(path +
                              ": missing numbers take their column's mean in training: " + text);
  }
  if (const std::string text = tell(missing, false); !text.empty()) {
    summary.notices.push_back(
        fmt::format("{}: missing categories count as {}: {}", path, stand_in, text));
  }
  if (const std::string text = tell(unseen, false); !text.empty()) {
    summary.warnings.push_back(
        fmt::format("{}: unseen categories, which training did not have, count as {}: {}; the "
                    "first is {}, {} {}",
                    path, stand_in, text, Shown(first_unseen.text), place, first_unseen.line));
  }
  if (const std::string text = tell(respelled, false); !text.empty()) {
    summary.warnings.push_back(
        fmt::format("{}: took categories for training's that differ only by a final full stop, in "
                    "letter case or in the form of an accent: {}; the first is {}, {} {}",
                    path, text, Shown(first_respelled.text), place, first_respelled.line));
  }
  if (has_legacy_text) {
    summary.notices.push_back(
        path + ": some text is not UTF-8; read it as Windows-1252, for want of --encoding");
  }
}

}  // namespace unisum::table
