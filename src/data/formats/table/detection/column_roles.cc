#include "data/formats/table/detection/column_roles.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "data/column_names.h"
#include "data/formats/table/detection/layout.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

using Kind = Field::Kind;

constexpr auto kLabelNames = std::to_array<const char*>({"label", "target", "class", "y"});

struct LabelChoice {
  std::size_t column;
  const char* reason;
  bool is_last = false;
};

bool StartsEmpty(const Head& head, std::size_t column) {
  return std::ranges::all_of(head.rows, [&](const Record& row) {
    return column >= row.cells.size() || row.cells[column].empty();
  });
}

// What pandas and readr call a column of row numbers that they have read back, or saved to Arrow.
bool IsNameOfRowNumbers(const std::string& name) {
  return name.starts_with("Unnamed: 0") || name.starts_with("__index_level_") ||
         name == "level_0" || name == "...1";
}

// Among the columns that are `free`. One that starts empty may have labels further down, unless it
// has no name, or is among the last `empty_columns`.
LabelChoice ChooseLabel(const Head& head, const DataOptions& options, const std::vector<bool>& free,
                        std::size_t empty_columns) {
  if (!options.label.empty()) {
    const std::size_t column = head.RequireColumn("--label", options.label);
    Refuse(!free[column], "{}: --label names {}, which has another use", head.path,
           head.NameOf(column));
    return {column, ""};
  }
  for (const char* name : kLabelNames) {
    const std::optional<std::size_t> column = head.FindColumn(name);
    if (column && free[*column]) return {*column, ", for its name; --label picks another"};
  }
  std::size_t passed = 0;
  for (std::size_t column = free.size(); column-- > 0;) {
    if (!free[column] || (head.typed() && head.declared[column].is_key)) continue;
    if (StartsEmpty(head, column) && (head.names[column].empty() || passed++ < empty_columns))
      continue;
    return {column, ", as the last; --label picks another", true};
  }
  throw InputError(head.path + ": no column is left for the labels");
}

// A table for a model of arrays or of LIBSVM text has one column too many, and nothing names it.
void DoubtLastColumn(const Head& head, const std::vector<Class>& classes, Guess& guess) {
  const auto holds_classes = [&](std::size_t column) {
    const Cells values = head.ValuesOf(column);
    const auto is_class = [&](std::string_view cell) {
      const std::optional<Number> number = ReadAnyNumber(cell);
      return guess.schema.text_classes.empty()
                 ? number && std::ranges::binary_search(classes, number->value, {}, &Class::value)
                 : !number || std::ranges::count(classes, cell, &Class::name) > 0;
    };
    return !classes.empty() && 2 * std::ranges::count_if(values, is_class) > std::ssize(values);
  };
  const std::size_t last = head.names.size() - 1;
  const bool last_fits = holds_classes(last);
  if (last_fits && !holds_classes(0)) return;
  for (std::size_t column = 0; column < last && !last_fits; ++column) {
    Refuse(holds_classes(column),

           "{}: the rows have one cell more than the model has features, and the last does not "
           "hold its classes; name the label's column with --label, which is likely {}",
           head.path, column + 1);
  }
  guess.warnings.push_back(head.path +
                           ": the rows have one cell more than the model has features, and the "
                           "last is taken for the label; if the label comes first, give --label 1");
}

// Zeros in front, or the name, tell that digits are a code and not an amount.
bool AreCodes(const std::string& name, const Cells& values) {
  const std::string lower = LowerCase(name);
  return lower.starts_with("zip") || lower.starts_with("postal") || lower.ends_with("code") ||
         std::ranges::any_of(
             values, [](std::string_view cell) { return cell.size() > 1 && cell[0] == '0'; });
}

bool IsNameOfIds(const std::string& name) {
  const std::string lower = LowerCase(name);
  const bool camel = name.size() > 2 && (name.ends_with("Id") || name.ends_with("ID")) &&
                     std::islower(static_cast<unsigned char>(name.end()[-3])) != 0;
  return camel || lower == "id" || lower == "index" || lower.ends_with("_id") ||
         lower.ends_with(" id") || lower.ends_with(".id");
}

// "12.5 kg", "7kg", "USD 12.50" or Fortran's "1.5D+03", but not an id such as "A17".
bool IsMeasurement(std::string_view cell) {
  constexpr std::size_t kLongestUnit = 8;
  const std::size_t first = cell.find_first_of("0123456789");
  if (first == std::string_view::npos) return false;
  std::string number(cell.substr(first, cell.find_last_of("0123456789") + 1 - first));
  const bool decimal = number.find_first_of(".,") != std::string::npos;
  if (decimal) std::ranges::replace(number, 'D', 'E');
  return !IsNumber(cell) && IsNumber(number) && cell.size() - number.size() <= kLongestUnit &&
         (decimal || cell.find_first_not_of("+- ") == first);
}

void WarnOfUnits(const Head& head, std::size_t column, Guess& guess) {
  const Cells values = head.ValuesOf(column);
  constexpr std::size_t kCellsOfACategory = 4;
  constexpr std::size_t kManyCategories = 20;
  if (!Mostly(values, IsMeasurement) ||
      std::set(values.begin(), values.end()).size() <=
          std::min(values.size() / kCellsOfACategory, kManyCategories))
    return;
  guess.warnings.push_back(fmt::format(
      "{}: {} seems to hold numbers with a unit or other marks, such as {}, and is read as text; "
      "take those off to have it read as numbers",
      head.path, head.NameOf(column), Shown(*std::ranges::find_if(values, IsMeasurement))));
}

Kind KindOf(const Head& head, std::size_t column, Guess& guess) {
  const Cells values = head.ValuesOf(column);
  const std::string& name = head.names[column];
  const auto about = [&](const char* text) {
    return fmt::format("{}: {} {}", head.path, head.NameOf(column), text);
  };
  if (head.typed() && head.declared[column].kind != Kind::kNumber) {
    guess.forced[column] = head.declared[column].kind == Kind::kCategory;
    guess.schema.fields[column].width = head.declared[column].width;
    return head.declared[column].kind;
  }
  if (Mostly(values, IsDate)) return Kind::kDate;
  if (!std::ranges::all_of(values, IsNumber)) {
    WarnOfUnits(head, column, guess);

    return Kind::kCategory;
  }
  if (values.empty() || !std::ranges::all_of(values, AllDigits)) return Kind::kNumber;
  // pandas and R write the rows' numbers first, under no name.
  if (head.header && ((column == 0 && name.empty()) || IsNameOfRowNumbers(name)))
    return Kind::kIdentifier;
  if (IsNameOfIds(name) || CountsRows(values)) {
    guess.notices.push_back(
        about("looks like an id, but is read as a number; --ignore leaves it out"));
  } else if (const std::string lower = LowerCase(name);
             lower == "date" || lower.ends_with("_date") || lower.ends_with(" date")) {
    guess.notices.push_back(
        about("seems to hold dates, but is read as a number; --ignore leaves it out"));
  } else if (AreCodes(name, values)) {
    guess.notices.push_back(about(
        "seems to hold codes, but is read as a number; --categorical reads it as categories"));
  }
  return Kind::kNumber;
}

// The items of --bins or --cross, each cut at a colon. A name may hold colons too, so the first
// one counts that follows a column's name.
std::vector<std::pair<std::size_t, std::string>> ColumnsAndRests(const Head& head,
                                                                 const char* option,
                                                                 const std::string& list,
                                                                 const char* form) {
  std::vector<std::pair<std::size_t, std::string>> items;
  for (const std::string& item : ItemsOf(list)) {
    std::size_t colon = item.find(':');
    Refuse(colon == std::string::npos, "{} {}: it is not of the form {}", option, Shown(item),
           form);
    for (std::size_t at = colon; at != std::string::npos; at = item.find(':', at + 1)) {
      if (!head.FindColumn(item.substr(0, at))) continue;
      colon = at;
      break;
    }
    items.emplace_back(head.RequireColumn(option, item.substr(0, colon)), item.substr(colon + 1));
  }
  return items;
}

void TakeBins(const Head& head, const std::string& list, Guess& guess) {
  for (const auto& [column, rest] : ColumnsAndRests(head, "--bins", list, "COLUMN:N")) {
    const double count = AllDigits(rest) ? ReadAnyNumber(rest).value_or(Number()).value : 0;
    Refuse(count < 2 || count > kMaxBins, "--bins: {} for {} is not a count from 2 to {}",
           Shown(rest), head.NameOf(column), kMaxBins);
    Refuse(std::exchange(guess.bins[column], static_cast<int>(count)) != 0,
           "--bins: {} is named twice", head.NameOf(column));
  }
}

void TakeCrosses(const Head& head, const std::string& list, Guess& guess) {
  for (const auto& [column, rest] : ColumnsAndRests(head, "--cross", list, "A:B")) {
    const auto first = static_cast<std::int64_t>(column);
    const auto second = static_cast<std::int64_t>(head.RequireColumn("--cross", rest));
    const auto is_same = [&](const auto& cross) {
      return std::ranges::is_permutation(cross, std::array{first, second});
    };
    Refuse(std::ranges::any_of(guess.crosses, is_same), "--cross: {} and {} are crossed twice",
           head.NameOf(first), head.NameOf(second));
    guess.crosses.push_back({first, second});
  }
}

}  // namespace

Hints HintsFor(const DataOptions& options, const Schema* schema) {
  Hints hints{.header = options.header};
  for (const Attribute& attribute : kAttributes) hints.names.push_back(options.*attribute.source);
  if (schema == nullptr) {
    std::ranges::copy(ItemsOf(options.text), std::back_inserter(hints.names));
    hints.names.insert(hints.names.end(), kLabelNames.begin(), kLabelNames.end());
  } else {
    hints.names_are_sure = true;
    const auto& fields = schema->fields;
    if (std::ranges::count_if(fields, &Field::gives_features) == 1)
      hints.lone_name = std::ranges::find_if(fields, &Field::gives_features)->name;
    for (const Field& field : schema->fields) hints.names.push_back(field.name);
    if (schema->fields.empty())
      std::ranges::copy(schema->feature_names, std::back_inserter(hints.names));
  }
  for (std::string& name : hints.names) name = LowerCase(TidyName(name));
  std::ranges::sort(hints.names);
  return hints;
}

Guess GuessFields(const Head& head, const DataOptions& options, std::size_t empty_columns) {
  const std::size_t width = head.names.size();
  Guess guess{
      .schema = {.fields = std::vector<Field>(width), .hash_bits = options.hash_bits.value_or(0)},
      .forced = std::vector<bool>(width),
      .bins = std::vector<int>(width)};
  std::vector<Field>& fields = guess.schema.fields;
  guess.schema.missing_words = ItemsOf(LowerCase(options.missing));
  guess.schema.kept_words = ItemsOf(LowerCase(options.not_missing));
  guess.schema.accents = Schema::Accents::kComposed;
  for (const std::size_t at : head.RequireColumns("--categorical", options.categorical))
    guess.forced[at] = true;

  std::vector<bool> free(width, true);
  const auto assign = [&](std::size_t column, Kind kind) {
    fields[column].kind = kind;
    free[column] = false;
  };
  for (const std::size_t at : head.RequireColumns("--ignore", options.ignore))
    assign(at, Kind::kIgnored);
  for (const Attribute& attribute : kOptionalAttributes) {
    if (const auto at = ColumnOf(attribute, head, options)) assign(*at, attribute.kind);
  }
  for (const std::size_t at : head.RequireColumns("--text", options.text)) {
    Refuse((!free[at] && fields[at].kind != Kind::kText) || guess.forced[at],
           "{}: --text names {}, which has another use", head.path, head.NameOf(at));
    assign(at, Kind::kText);
  }
  TakeBins(head, options.bins, guess);
  TakeCrosses(head, options.cross, guess);
  const auto [label, reason, is_last] = ChooseLabel(head, options, free, empty_columns);
  guess.label_is_last = is_last;
  guess.label_starts_empty = is_last && StartsEmpty(head, label);
  const bool numeric = !guess.forced[label] && std::ranges::all_of(head.ValuesOf(label), IsNumber);
  assign(label, numeric ? Kind::kLabel : Kind::kClass);
  if (!guess.forced[label]) WarnOfUnits(head, label, guess);

  guess.notices.push_back(
      fmt::format("{}: the label is {}{}", head.path, head.NameOf(label), reason));

  for (std::size_t at = 0; at < width; ++at) {
    fields[at].name = head.names[at];
    if (free[at]) fields[at].kind = guess.forced[at] ? Kind::kCategory : KindOf(head, at, guess);
  }
  return guess;
}

Guess FieldsOfFeatures(const Head& head, const ReadRequest& request) {
  const DataOptions& options = request.options;
  Guess guess{.schema = request.schema.value_or(Schema())};
  const Schema& schema = guess.schema;
  const Kind label_kind = schema.text_classes.empty() ? Kind::kLabel : Kind::kClass;
  const std::size_t width = head.names.size();
  std::vector<bool> free(width, true);
  for (const Attribute& attribute : kOptionalAttributes) {
    if (const auto at = ColumnOf(attribute, head, options)) free[*at] = false;
  }
  std::vector<Field>& fields = guess.schema.fields;
  if (head.header && !schema.feature_names.empty()) {
    for (const std::string& name : schema.feature_names) fields.push_back({name});
    const std::vector<std::int64_t> paired = PairByName(head.names, schema.feature_names);
    for (std::size_t at = 0; at < width; ++at) free[at] = free[at] && paired[at] == kNoFeature;
    if (options.labelled)
      fields.push_back({head.names[ChooseLabel(head, options, free, width).column], label_kind});
    return guess;
  }
  const auto features = static_cast<std::size_t>(schema.features);
  const auto cells = static_cast<std::size_t>(std::ranges::count(free, true));
  Refuse(cells != features + 1 && (cells != features || options.labelled),
         "{}: the rows have {} cells, but the model has {} features{}", head.path, cells, features,
         options.labelled ? ", and a label is needed too" : "");
  fields.resize(width);
  for (std::size_t at = 0; at < width; ++at) {
    if (!free[at]) fields[at].kind = Kind::kIgnored;
  }
  if (cells == features) return guess;
  const LabelChoice label = ChooseLabel(head, options, free, width);
  if (label.is_last) DoubtLastColumn(head, request.classes, guess);
  fields[label.column].kind = label_kind;
  return guess;
}

}  // namespace unisum::table
