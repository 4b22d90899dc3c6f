// Which line names the columns, and where the rows start.
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "data/column_names.h"
#include "data/formats/table/detection/head.h"

namespace unisum::table {
namespace {

class HeaderSearch {
 public:
  HeaderSearch(Records records, const RowShape& shape, const Hints& hints)
      : records_(records),
        shape_(shape),
        hints_(hints),
        has_numbers_(std::ranges::count(shape.numeric, 1) > 0) {}

  Placement Run() const {
    const std::size_t anchor = FindAnchor();
    if (anchor == records_.size()) return {.first_row = anchor};
    if (hints_.header == false) return {.first_row = TopOfRows(anchor)};

    // Where there are no numbers to go by, the anchor itself is the likeliest header.
    if (const Record* header = Choose(has_numbers_ ? anchor : anchor + 1, records_[anchor])) {
      std::size_t row = header - records_.data() + 1;
      while (row < anchor && IsSubheading(records_[row])) ++row;
      const bool sure = shape_.WhereNumbersBelong(*header).words > 0 || HasKnownName(*header);
      return Below(header, row, !sure);
    }
    const std::size_t top = TopOfRows(anchor);
    if (hints_.header == true || (top == anchor && NamesByNumbers(anchor))) {
      return Below(&records_[top], top + 1, /*doubtful=*/true);
    }
    return {.first_row = top};
  }

 private:
  Placement Below(const Record* header, std::size_t row, bool doubtful) const {
    while (row < records_.size() && IsVoid(records_[row])) ++row;
    return {header, row, doubtful && !hints_.header};
  }

  // "Report" or "Exported,2020-01-31", perhaps padded to the table's width.
  bool IsTitle(const Record& record) const {
    const auto filled = static_cast<std::size_t>(Makeup(record).filled());
    if (ContentOf(record.cells[0]) != Content::kWord || shape_.width == 1) return false;
    if (shape_.width == 2) return filled == 1 || shape_.numeric[0] != 0;
    return filled <= std::max<std::size_t>(2, shape_.width / 2);
  }

  // The first record that is neither a title nor, if there are numbers, a line of names.
  std::size_t FindAnchor() const {
    const auto could_be_row = [&](const Record& record) {
      return !IsVoid(record) && shape_.Fits(record) &&
             (!has_numbers_ || shape_.WhereNumbersBelong(record).figures() > 0);
    };
    auto anchor = std::ranges::find_if(
        records_, [&](const Record& record) { return could_be_row(record) && !IsTitle(record); });
    if (anchor == records_.end()) anchor = std::ranges::find_if(records_, could_be_row);
    return anchor - records_.begin();
  }

  // With no header: takes in the rows above whose numbers are missing, misspelt or too few.
  std::size_t TopOfRows(std::size_t row) const {
    for (; row > 0; --row) {
      const Record& above = records_[row - 1];
      const Makeup makeup(above);
      const bool apart = above.line + 1 < records_[row].line;
      if (IsVoid(above) || (IsTitle(above) && (apart || makeup.filled() == 1))) break;
      if (!shape_.Fits(above) && !(makeup.mostly_numbers() && makeup.filled() > 1)) break;
    }
    return row;
  }

  // Whether the cell stands in the same column of some row.
  bool Recurs(const Record& record, std::size_t column) const {
    return std::ranges::any_of(records_, [&](const Record& other) {
      return column < other.cells.size() && other.cells[column] == record.cells[column] &&
             other.cells != record.cells && shape_.Fits(other) &&
             (!has_numbers_ || shape_.WhereNumbersBelong(other).figures() > 0);
    });
  }

  bool AnyWord(const Record& record, auto holds) const {
    for (std::size_t at = 0; at < std::min(record.cells.size(), shape_.width); ++at) {
      if (ContentOf(record.cells[at]) == Content::kWord && holds(at)) return true;
    }
    return false;
  }

  bool HasKnownName(const Record& record) const {
    return AnyWord(record, [&](std::size_t at) {
      return std::ranges::binary_search(hints_.names, LowerCase(TidyName(record.cells[at]))) &&
             !Recurs(record, at);
    });
  }

  bool NamesNumbers(const Record& record) const {
    return AnyWord(record,
                   [&](std::size_t at) { return shape_.numeric[at] != 0 && !Recurs(record, at); });
  }

  // Whether a record has the width of `row`, and names most of its columns.
  bool CanHead(const Record& record, const Record& row) const {
    if (record.cells.size() < row.FilledWidth() || record.FilledWidth() > row.cells.size())
      return false;
    const Makeup makeup(record);
    if (2 * (makeup.filled() + (record.cells[0].empty() ? 1 : 0)) <= Makeup(row).filled())
      return false;
    if (shape_.WhereNumbersBelong(record).figures() > 0) return false;
    if (NamesNumbers(record) || HasKnownName(record)) return true;
    return !hints_.names_are_sure && makeup.words > 0 && !IsVoid(record) &&
           !AnyWord(record, [&](std::size_t at) { return Recurs(record, at); });
  }

  // Names may have group names above them and units below. They alone are all there and distinct.
  const Record* Choose(std::size_t end, const Record& row) const {
    while (end > 0 && !CanHead(records_[end - 1], row)) --end;
    if (end == 0) return nullptr;
    std::size_t begin = end - 1;
    while (begin > 0 && records_[begin - 1].line + 1 == records_[begin].line &&
           CanHead(records_[begin - 1], row)) {
      --begin;
    }
    const auto merit = [&](const Record& record) {
      const auto gaps =
          std::count(record.cells.begin() + 1,
                     record.cells.begin() + std::max<std::size_t>(row.FilledWidth(), 1), "");
      return std::tuple(!RepeatsAName(record), -gaps, HasKnownName(record), !IsVoid(record));
    };
    const Records block = records_.subspan(begin, end - begin);
    return &*std::ranges::max_element(block, {}, merit);
  }

  // Units or a remark between the header and the rows.
  bool IsSubheading(const Record& record) const {
    if (IsVoid(record)) return true;
    const Makeup all(record);
    const Makeup in_place = shape_.WhereNumbersBelong(record);
    if (all.figures() > 0) return false;
    if (shape_.width > 1 && all.missing + in_place.words == all.filled() && has_numbers_ &&
        std::ranges::count(record.cells, "-") > 0)
      return true;  // Units, with a dash where there is none.
    return in_place.words > 1 ||
           (in_place.words == 1 && (all.words == 1 || RepeatsAName(record)) && shape_.width > 1);
  }

  // "gene,1,call,2,call": its words stand over categories that all recur, and are none of them. One
  // such word may be a rare category, unless the numbers beside it rise as years or doses do.
  bool IsStrangerToCategories(std::size_t place) const {
    const Record& record = records_[place];
    const Records below = records_.subspan(place + 1);
    if (!shape_.Fits(record)) return false;
    int strangers = 0;
    std::vector<double> numbers;
    for (std::size_t at = 0; at < shape_.width; ++at) {
      if (const auto number = ReadAnyNumber(record.cells[at])) numbers.push_back(number->value);
      if (shape_.numeric[at] != 0 || ContentOf(record.cells[at]) != Content::kWord) continue;
      std::unordered_map<std::string_view, int> counts;
      for (const Record& row : below) {
        if (shape_.Fits(row) && row.cells != record.cells) ++counts[row.cells[at]];
      }
      if (counts.contains(record.cells[at])) return false;
      const auto recurs = [](const auto& entry) { return entry.second > 1; };
      strangers += !counts.empty() && std::ranges::all_of(counts, recurs) ? 1 : 0;
    }
    const bool rising =
        numbers.size() > 1 &&
        std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end() &&
        std::ranges::all_of(numbers, [](double number) { return number == std::round(number); });
    return strangers >= (rising ? 1 : 2);
  }

  // As pandas names columns by default, here with one of the numbers over text.
  bool NumbersItsColumns(const Record& record) const {
    constexpr std::size_t kFewestToTell = 3;
    bool over_text = false;
    for (std::size_t at = 0; at < record.cells.size(); ++at) {
      if (record.cells[at] != std::to_string(at)) return false;
      over_text |= at < shape_.width && shape_.numeric[at] == 0 && !Recurs(record, at);
    }
    return over_text && record.cells.size() >= kFewestToTell;
  }

  // "Date,10107,14593", "name,2019,2020,label", or "0,1,2".
  bool NamesByNumbers(std::size_t place) const {
    const Record& record = records_[place];
    if (IsStrangerToCategories(place) || NumbersItsColumns(record)) return true;
    if (place + 1 == records_.size() || RepeatsAName(record)) return false;
    if (HasKnownName(record) ||
        (shape_.WhereNumbersBelong(record).words > 1 && NamesNumbers(record)))
      return true;
    const Record& next = records_[place + 1];
    std::size_t count = 0;
    bool counting = true;
    bool codes = true;
    bool next_differs = false;
    for (std::size_t at = 0; at < std::min(shape_.width, next.cells.size()); ++at) {
      const std::string_view cell = record.cells[at];
      if (shape_.numeric[at] == 0 || cell.empty() || ContentOf(cell) == Content::kWord) continue;
      if (!AllDigits(cell)) return false;
      counting &= cell == std::to_string(count++);
      codes &= cell.size() >= 4;
      next_differs |= !AllDigits(next.cells[at]) && IsNumber(next.cells[at]);
    }
    if (NamesNumbers(record)) return counting || codes || next_differs;
    if (counting && count > 0 && record.cells[0].empty() && next.cells[0] == "0")
      return true;  // pandas
    constexpr std::size_t kLongCount = 8;
    const bool a_value = AnyWord(record, [&](std::size_t at) { return Recurs(record, at); });
    return !a_value && count > 1 &&
           ((counting && count >= kLongCount) || ((counting || codes) && next_differs));
  }

  Records records_;
  const RowShape& shape_;
  const Hints& hints_;
  bool has_numbers_;
};

}  // namespace

Placement FindHeader(Records records, const RowShape& shape, const Hints& hints) {
  return HeaderSearch(records, shape, hints).Run();
}

}  // namespace unisum::table
