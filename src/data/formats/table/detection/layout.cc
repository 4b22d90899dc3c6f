// Which of a file's columns is which field of the schema.
#include "data/formats/table/detection/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "data/column_names.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

using FieldsOfColumns = std::vector<std::int64_t>;

// New rows bring their own shifts, from training's column unless another is named. They have
// weights only if those are asked for.
bool IsWanted(const Attribute& attribute, const ReadRequest& request) {
  return !request.schema ||
         (attribute.shift != nullptr && (request.options.*attribute.source).empty());
}

FieldsOfColumns ByName(const Head& head, const Schema& schema) {
  std::vector<std::string> theirs(schema.columns());
  for (std::size_t at = 0; at < theirs.size(); ++at) theirs[at] = schema.NameOfField(at);
  std::vector<std::string> ours = head.names;
  for (std::size_t at = 0; at < ours.size(); ++at) {
    if (ours[at].empty()) ours[at] = ColumnCalled(at, "");
  }
  return PairByName(ours, theirs);
}

bool GivesScores(const Field& field) {
  const Attribute* const attribute = AttributeOf(field);
  return field.gives_features() || (attribute != nullptr && attribute->shift != nullptr);
}

// The file has all of training's columns, or all but the label, or only those that were used.
FieldsOfColumns ByPosition(const Head& head, const Schema& schema, Layout& layout) {
  using Test = bool (*)(const Field&);
  const std::initializer_list<Test> choices = {
      [](const Field&) { return true; }, [](const Field& field) { return !field.gives_labels(); },
      [](const Field& field) { return GivesScores(field) || field.gives_labels(); }, GivesScores};
  std::vector<FieldsOfColumns> fitting;
  for (const Test is_there : choices) {
    FieldsOfColumns fields;
    for (std::int64_t at = 0; at < std::ssize(schema.fields); ++at) {
      if (schema.fields[at].is_column() && is_there(schema.fields[at])) fields.push_back(at);
    }
    // The last columns may happen to be empty.
    if (head.names.size() <= fields.size() && fields.size() <= head.shape.width)
      fitting.push_back(fields);
  }
  if (fitting.empty()) {
    head.Fail(head.start,
              fmt::format("the rows have {} cells, but the training data had {}; columns can be "
                          "matched by name only if both files have a header",
                          head.names.size(), schema.columns()));
  }
  const FieldsOfColumns& chosen = fitting[0];
  const auto rivals = [&](const FieldsOfColumns& other) {
    return other.size() == chosen.size() && other != chosen;
  };
  if (std::ranges::any_of(fitting, rivals)) {
    std::vector<std::string> names;
    for (const std::int64_t field : chosen) names.push_back(Shown(schema.NameOfField(field)));
    layout.warnings.push_back(fmt::format(
        "{}: the columns can be matched in two ways; took them for {}", head.path, Listed(names)));
  }
  return chosen;
}

void RequireFields(const Head& head, const Schema& schema, const FieldsOfColumns& fields,
                   const ReadRequest& request) {
  std::vector<bool> found(schema.columns());
  for (const std::int64_t field : fields) {
    if (field != kNoFeature) found[field] = true;
  }
  for (std::size_t at = 0; at < found.size(); ++at) {
    const Field& field = schema.fields[at];
    if (found[at]) continue;
    const std::string name = Shown(schema.NameOfField(at));
    const Attribute* const attribute = AttributeOf(field);
    Refuse(field.gives_features() || (attribute != nullptr && !request.schema),
           "{}: there is no column {}, which the {} had", head.path, name,
           request.schema ? "training data" : "first part");
    Refuse(field.gives_labels() && !request.schema,
           "{}: there is no column {}, which holds the first part's labels", head.path, name);
    if (attribute != nullptr && IsWanted(*attribute, request)) {
      throw InputError(
          fmt::format("{0}: there is no column {1}, which was the {2} in training; "
                      "add it, or name another with --{2}",
                      head.path, name, attribute->name));
    }
    Refuse(field.gives_labels() && request.options.labelled,
           "{}: the labels are not there; in the training data they were {}. Name "
           "their column with --label, or use predict, which needs none",
           head.path, name);
  }
}

// New rows may have their labels under another name.
void TakeGivenLabel(const Head& head, const Schema& schema, const DataOptions& options,
                    FieldsOfColumns& fields) {
  const auto label = std::ranges::find_if(schema.fields, &Field::gives_labels);
  const std::int64_t field = label - schema.fields.begin();
  if (options.label.empty() || label == schema.fields.end()) return;
  const std::optional<std::size_t> column = head.FindColumn(options.label);
  if (std::ranges::count(fields, field) > 0 && (!column || fields[*column] != kNoFeature)) return;
  std::ranges::replace(fields, field, kNoFeature);
  std::int64_t& chosen = fields[head.RequireColumn("--label", options.label)];
  if (chosen == kNoFeature) chosen = field;
}

void TakeGivenAttributes(const Head& head, const DataOptions& options, Layout& layout) {
  for (const Attribute& attribute : kOptionalAttributes) {
    const std::optional<std::size_t> at = ColumnOf(attribute, head, options);
    if (!at) continue;
    TableColumn& column = layout.columns[*at];
    Refuse(column.role != Role::kIgnored && column.role != Role::kAttribute,
           "{}: {} names {}, which the model uses otherwise", head.path, attribute.option(),
           head.NameOf(*at));
    column.Add(attribute);
  }
}

// Lines between the header and the first plain row may be text that only looks like a comment.
void StartBelowHeader(const Head& head, Layout& layout) {
  Cursor cursor(std::string_view(head.text.data(), head.text.size() - 1), head.dialect);
  Record record;
  while (!cursor.done() && cursor.lines() <= head.header->line) cursor.TakeRecord(record);
  if (cursor.done()) return;
  cursor.TakeRecord(record);
  if (record.offset >= layout.bytes_above || !IsVoid(record) ||
      !layout.shape.StartsWithText(record))
    return;
  layout.bytes_above = record.offset;
  layout.lines_above = record.line;
  const auto tells_of_start = [](const std::string& text) {
    return text.find("the rows start on line") != std::string::npos;
  };
  std::erase_if(layout.notices, tells_of_start);
  std::erase_if(layout.warnings, tells_of_start);
}

// What is known of the first column keeps a row from being taken for a note or a total.
void TakeFirstField(const Head& head, const Field& field, const ReadRequest& request,
                    RowShape& shape) {
  shape.text_first = field.kind == Field::Kind::kText;
  if (request.schema) {
    std::ranges::copy(field.categories, std::back_inserter(shape.familiar));
    if (!field.reference.empty()) shape.familiar.push_back(field.reference);
    std::ranges::sort(shape.familiar);
  } else {
    const auto forced = head.RequireColumns("--categorical", request.options.categorical);
    shape.has_totals = std::ranges::count(forced, 0) == 0;
  }
}

}  // namespace

Layout::Layout(const Head& head)
    : typed(head.typed()),
      dialect(head.dialect),
      bytes_above(head.start.offset),
      lines_above(head.start.line),
      shape(head.shape),
      columns(head.names.size()),
      names(head.names),
      notices(head.notices),
      warnings(head.warnings) {}

bool Layout::Has(Role role) const {
  return std::ranges::count(columns, role, &TableColumn::role) > 0;
}

AttributeSet Layout::Attributes() const {
  AttributeSet has = kLabelsAlone;
  for (const TableColumn& column : columns) {
    for (const Attribute& attribute : kOptionalAttributes)
      has[attribute] |= column.attributes[attribute];
  }
  return has;
}

std::optional<std::size_t> ColumnOf(const Attribute& attribute, const Head& head,
                                    const DataOptions& options) {
  const std::string& name = options.*attribute.source;
  std::error_code ignored;
  if (name.empty() || (!head.FindColumn(name) && std::filesystem::exists(name, ignored)))
    return std::nullopt;
  return head.RequireColumn(attribute.option().c_str(), name);
}

Slots::Slots(const Schema& schema) {
  using enum Field::Kind;
  for (const Field& field : schema.fields) {
    TableColumn& column = of_field.emplace_back();
    if (field.kind == kNumber || field.kind == kBins) column = {Role::kNumber, numbers++};
    if (field.kind == kText) column = {Role::kProse, texts++};
    if (field.kind == kVector) column = {Role::kVector, vectors++};
    if (field.kind == kCategory || field.kind == kDate) column = {Role::kWord, words++};
    if (field.kind == kClass) column = {Role::kClass, words++};
    if (field.kind == kLabel) column = {Role::kLabel};
    if (const Attribute* attribute = AttributeOf(field)) column.Add(*attribute);
  }
}

Layout LayOutFields(const Head& head, const Schema& schema, const ReadRequest& request,
                    bool is_first) {
  const DataOptions& options = request.options;
  const bool named = std::ranges::any_of(
      schema.fields, [](const Field& field) { return field.is_column() && !field.name.empty(); });
  Layout layout(head);
  FieldsOfColumns fields =
      head.header && named && !is_first ? ByName(head, schema) : ByPosition(head, schema, layout);
  if (request.schema && head.header && named) TakeGivenLabel(head, schema, options, fields);
  RequireFields(head, schema, fields, request);

  layout.composes = schema.accents != Schema::Accents::kAsWritten;
  const Slots slots(schema);
  layout.slots = slots;
  for (const Field& field : schema.fields) {
    if (field.kind == Field::Kind::kVector) layout.widths.push_back(field.width);
  }
  layout.kept = head.RequireColumns("--keep", request.keep);
  layout.columns.resize(fields.size());
  layout.names.resize(fields.size());
  for (std::size_t at = 0; at < fields.size(); ++at) {
    if (fields[at] == kNoFeature) continue;
    const Field& field = schema.fields[fields[at]];
    const Attribute* const attribute = AttributeOf(field);
    const bool unwanted = field.gives_labels()
                              ? !options.labelled
                              : attribute != nullptr && !IsWanted(*attribute, request);
    // Dates are read for their count of gaps alone, which is not worth a column's decoding.
    if (!unwanted && !(field.kind == Field::Kind::kDate && (head.typed() || request.schema)))
      layout.columns[at] = slots.of_field[fields[at]];
    Refuse(field.kind == Field::Kind::kVector && !head.typed(),
           "{}: {} was a vector in training, which only Parquet, Arrow and data frames hold",
           head.path, layout.NameOf(at));
  }
  TakeGivenAttributes(head, options, layout);

  std::vector<std::string> extra;
  for (std::size_t at = 0; at < fields.size(); ++at) {
    if (fields[at] == kNoFeature && layout.columns[at].role == Role::kIgnored &&
        std::ranges::count(layout.kept, at) == 0)
      extra.push_back(layout.NameOf(at));
  }
  if (!extra.empty()) {
    (request.schema ? layout.notices : layout.warnings)
        .push_back(fmt::format("{}: left out {}, which the {} did not have", head.path,
                               Listed(extra), request.schema ? "training data" : "first part"));
  }
  if (fields[0] != kNoFeature)
    TakeFirstField(head, schema.fields[fields[0]], request, layout.shape);
  if (layout.shape.text_first && head.header && !head.typed()) StartBelowHeader(head, layout);
  FindNotation(head, schema, options, layout);
  return layout;
}

}  // namespace unisum::table
