#include "data/table/fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "data/column_names.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

using Kind = Field::Kind;

constexpr auto kLabelNames = std::to_array<const char*>({"label", "target", "class", "y"});

// Among the columns that are `free`. Also gives the reason.
std::pair<std::size_t, std::string> ChooseLabel(const Head& head, const DataOptions& options,
                                                const std::vector<bool>& free) {
  if (!options.label.empty()) {
    const std::size_t column = head.RequireColumn("--label", options.label);
    Refuse(!free[column], fmt::format("{}: --label names {}, which has another use", head.path,
                                      head.NameOf(column)));
    return {column, ""};
  }
  for (const char* name : kLabelNames) {
    const std::optional<std::size_t> column = head.FindColumn(name);
    if (column && free[*column]) return {*column, ", for its name; --label picks another"};
  }
  for (std::size_t column = free.size(); column-- > 0;) {
    const auto fills_it = [&](const Record& row) {
      return column < row.cells.size() && !row.cells[column].empty();
    };
    if (free[column] && std::ranges::any_of(head.rows, fills_it))
      return {column, ", as the last; --label picks another"};
  }
  throw InputError(head.path + ": no column is left for the labels");
}

bool IsNameOfIds(const std::string& name) {
  const std::string lower = LowerCase(name);
  const bool camel = name.size() > 2 && (name.ends_with("Id") || name.ends_with("ID")) &&
                     std::islower(static_cast<unsigned char>(name.end()[-3])) != 0;
  return camel || lower == "id" || lower == "index" || lower.ends_with("_id") ||
         lower.ends_with(" id") || lower.ends_with(".id");
}

// "12.5 kg", "7kg".
bool IsMeasurement(std::string_view cell) {
  const std::size_t unit = cell.find_first_not_of("0123456789+-., ");
  return unit != std::string_view::npos && IsNumber(Trimmed(cell.substr(0, unit))) &&
         cell.size() - unit <= 8 && !HasDigit(cell.substr(unit));
}

Kind KindOf(const Head& head, std::size_t column, Guess& guess) {
  const Cells values = head.ValuesOf(column);
  const std::string& name = head.names[column];
  const auto about = [&](const char* text) {
    return fmt::format("{}: {} {}", head.path, head.NameOf(column), text);
  };
  if (Mostly(values, IsDate)) return Kind::kDate;
  if (!std::ranges::all_of(values, IsNumber)) {
    if (Mostly(values, IsMeasurement) &&
        std::set(values.begin(), values.end()).size() * 4 > values.size()) {
      guess.warnings.push_back(
          about("seems to hold numbers with a unit, and is read as text; take the unit off to have "
                "it read as numbers"));
    }
    return Kind::kCategory;
  }
  if (values.empty() || !std::ranges::all_of(values, AllDigits)) return Kind::kNumber;
  // pandas and R write the rows' numbers first, under no name.
  if (column == 0 && head.header && (name.empty() || name == "Unnamed: 0"))
    return Kind::kIdentifier;
  if (IsNameOfIds(name) || CountsRows(values)) {
    guess.notices.push_back(
        about("looks like an id, but is read as a number; --ignore leaves it out"));
  } else if (const std::string lower = LowerCase(name);
             lower == "date" || lower.ends_with("_date") || lower.ends_with(" date")) {
    guess.notices.push_back(
        about("seems to hold dates, but is read as a number; --ignore leaves it out"));
  }
  return Kind::kNumber;
}

}  // namespace

Hints HintsFor(const DataOptions& options, const Schema* schema) {
  Hints hints{.header = options.header, .names = {options.label, options.weight}};
  if (schema == nullptr) {
    hints.names.insert(hints.names.end(), kLabelNames.begin(), kLabelNames.end());
  } else {
    hints.names_are_sure = true;
    for (const Field& field : schema->fields) hints.names.push_back(field.name);
    if (schema->fields.empty())
      std::ranges::copy(schema->feature_names, std::back_inserter(hints.names));
  }
  for (std::string& name : hints.names) name = LowerCase(TidyName(name));
  std::ranges::sort(hints.names);
  return hints;
}

Guess GuessFields(const Head& head, const DataOptions& options) {
  const std::size_t width = head.names.size();
  Guess guess{
      .schema = {.fields = std::vector<Field>(width), .hash_bits = options.hash_bits.value_or(0)},
      .forced = std::vector<bool>(width)};
  std::vector<Field>& fields = guess.schema.fields;
  guess.schema.missing_words = ItemsOf(LowerCase(options.missing));
  for (const std::size_t at : head.RequireColumns("--categorical", options.categorical))
    guess.forced[at] = true;

  std::vector<bool> free(width, true);
  const auto assign = [&](std::size_t column, Kind kind) {
    fields[column].kind = kind;
    free[column] = false;
  };
  for (const std::size_t at : head.RequireColumns("--ignore", options.ignore))
    assign(at, Kind::kIgnored);
  std::error_code ignored;
  if (!options.weight.empty() &&
      (head.FindColumn(options.weight) || !std::filesystem::exists(options.weight, ignored))) {
    assign(head.RequireColumn("--weight", options.weight), Kind::kWeight);
  }
  const auto [label, reason] = ChooseLabel(head, options, free);
  const bool numeric = !guess.forced[label] && std::ranges::all_of(head.ValuesOf(label), IsNumber);
  assign(label, numeric ? Kind::kLabel : Kind::kClass);
  guess.notices.push_back(
      fmt::format("{}: the label is {}{}", head.path, head.NameOf(label), reason));

  for (std::size_t at = 0; at < width; ++at) {
    fields[at].name = head.names[at];
    if (free[at]) fields[at].kind = guess.forced[at] ? Kind::kCategory : KindOf(head, at, guess);
  }
  return guess;
}

std::vector<Field> FieldsOfFeatures(const Head& head, const Schema& schema,
                                    const DataOptions& options) {
  const Kind label_kind = schema.text_classes.empty() ? Kind::kLabel : Kind::kClass;
  const std::size_t width = head.names.size();
  std::vector<bool> free(width, true);
  std::vector<Field> fields;
  if (head.header && !schema.feature_names.empty()) {
    for (const std::string& name : schema.feature_names) fields.push_back({name});
    const std::vector<std::int64_t> paired = PairByName(head.names, schema.feature_names);
    for (std::size_t at = 0; at < width; ++at) free[at] = paired[at] == kNoFeature;
    if (options.labelled)
      fields.push_back({head.names[ChooseLabel(head, options, free).first], label_kind});
    return fields;
  }
  const auto features = static_cast<std::size_t>(schema.features);
  Refuse(width != features + 1 && (width != features || options.labelled),
         fmt::format("{}: the rows have {} cells, but the model has {} features{}", head.path,
                     width, features, options.labelled ? ", and a label is needed too" : ""));
  fields.resize(width);
  if (width > features) fields[ChooseLabel(head, options, free).first].kind = label_kind;
  return fields;
}

}  // namespace unisum::table
