#include "data/formats/table/detection/row_shape.h"

#include <algorithm>
#include <array>
#include <unordered_set>

#include "data/column_names.h"

namespace unisum::table {

bool RepeatsAName(const Record& record) {
  std::unordered_set<std::string_view> seen;
  return std::ranges::any_of(record.cells, [&](std::string_view cell) {
    return !cell.empty() && !seen.insert(cell).second;
  });
}

bool HeadsASummary(std::string_view cell) {
  constexpr auto kWords = std::to_array<std::string_view>(
      {"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "average", "mean"});
  if (cell.ends_with(':')) cell.remove_suffix(1);
  return cell.size() <= kWords[2].size() && std::ranges::count(kWords, LowerCase(cell)) > 0;
}

bool RowShape::DeclaresMissing(std::string_view cell) const {
  return !missing_words.empty() && std::ranges::count(missing_words, LowerCase(Tidied(cell))) > 0;
}

bool RowShape::Keeps(std::string_view cell) const {
  return !kept_words.empty() && std::ranges::count(kept_words, LowerCase(cell)) > 0;
}

bool RowShape::NeedsAnswer(const Record& record) const {
  if (!to_predict || record.blank || !IsVoid(record) || !Fits(record)) return false;
  if (record.FilledWidth() == 0) return true;
  const Makeup in_place = WhereNumbersBelong(record);
  const bool has_numbers = std::ranges::count(numeric, 1) > 0;
  return width > 1 && in_place.words == 0 && (in_place.figures() > 0 || !has_numbers);
}

Makeup RowShape::WhereNumbersBelong(const Record& record) const {
  Makeup makeup;
  for (std::size_t at = 0; at < std::min(numeric.size(), record.cells.size()); ++at) {
    const std::string_view cell = record.cells[at];
    if (numeric[at] != 0) makeup.Add(DeclaresMissing(cell) && !IsNumber(cell) ? "NA" : cell);
  }
  return makeup;
}

bool RowShape::RepeatsHeader(const Record& record) const {
  return !of_returns && !header.empty() && std::ranges::equal(record.cells, header);
}

bool RowShape::IsNote(const Record& record) const {
  if (RepeatsHeader(record)) return true;
  const auto first = std::ranges::find_if_not(record.cells, &std::string_view::empty);
  if (ContentOf(*first) != Content::kWord || DeclaresMissing(*first)) return false;
  const Makeup all(record);
  if (of_returns) {
    return all.numbers == 0 ||
           (all.numbers <= all.words && all.filled() < static_cast<std::int64_t>(width));
  }

  const std::size_t column = first - record.cells.begin();
  const bool for_a_number = column >= numeric.size() || numeric[column] != 0;
  if (column == 0 && !for_a_number && std::ranges::binary_search(familiar, *first)) return false;
  if (record.cells.size() < width) return all.numbers <= all.words;
  if (!Fits(record)) return all.numbers == 0;
  if (HeadsASummary(*first) && (column == 0 || for_a_number)) {
    // Text has no total, so a record with all its text is a row, such as "Average,3,red,yes".
    const auto texts = std::ranges::count(numeric, 0);
    const bool has_its_text = !for_a_number && texts > 1 && all.words >= texts;
    return has_totals && all.numbers > 0 && !has_its_text;
  }

  const Makeup in_place = WhereNumbersBelong(record);
  if (in_place.figures() == 0 && in_place.words > 1 && !RepeatsAName(record)) return true;
  // Spreadsheets pad a line of text to the table's width.
  if (for_a_number) return all.filled() <= 2 && all.filled() < static_cast<std::int64_t>(width);
  const bool prose = first->find(' ') != std::string_view::npos || !familiar.empty();
  return column == 0 && all.filled() == 1 && width > 2 && prose;
}

}  // namespace unisum::table
