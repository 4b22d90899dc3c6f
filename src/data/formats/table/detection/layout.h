// All that is decided about one file before its rows are parsed.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "data/formats/table/detection/head.h"
#include "data/row_attributes.h"

namespace unisum::table {

enum class Role : std::uint8_t {
  kNumber,
  kWord,
  kLabel,
  kClass,
  kAttribute,  // Other than the label.
  kProse,
  kVector,
  kIgnored,
  // Beside returns, these are left out but watched.
  kDate,    // Each row must have one: a row of totals does not.
  kText,    // Must hold no number.
  kSpacer,  // Has no name, and must stay empty.
};

struct TableColumn {
  Role role = Role::kIgnored;
  std::int64_t slot = 0;    // Its place among those of its kind; a class is among the words.
  AttributeSet attributes;  // One column may be both a weight and an exposure.

  void Add(const Attribute& attribute) {
    role = Role::kAttribute;
    attributes[attribute] = true;
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& role& slot;
    for (const Attribute& attribute : kOptionalAttributes) archive& attributes[attribute];
  }
};

// How many slots of each kind a row has.
struct SlotCounts {
  std::int64_t numbers = 0;
  std::int64_t words = 0;
  std::int64_t texts = 0;
  std::int64_t vectors = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& numbers& words& texts& vectors; }
};

struct Layout {
  Layout() = default;
  // With every column ignored.
  explicit Layout(const Head& head);

  bool typed = false;  // As Head::typed.
  Dialect dialect;
  Notation notation;
  // Returns keep their % sign's unit, so they must all have one or none. Elsewhere 15% is 0.15.
  bool in_percent = false;
  bool notes_words = false;  // Whether a word in the place of a number is noted, or else a fault.
  bool composes = false;     // Whether words are brought into Unicode's composed form.
  bool takes_gaps = true;    // Whether a number may be missing.

  std::int64_t bytes_above = 0;  // The first row.
  std::int64_t lines_above = 0;
  RowShape shape;
  std::vector<TableColumn> columns;
  std::vector<std::string> names;
  SlotCounts slots;
  std::vector<std::int64_t> widths;  // Of the vectors, by slot.
  std::vector<std::size_t> kept;     // The columns of --keep.
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

  bool Has(Role role) const;
  AttributeSet Attributes() const;
  std::string NameOf(std::size_t column) const { return ColumnCalled(column, names[column]); }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& dialect.separator& dialect.escapes& dialect.width& composes& notation
        .decimal_mark& notation.grouped& in_percent;
    archive& notes_words& takes_gaps& bytes_above& lines_above& shape& columns& names;
    archive& typed& slots& widths& kept& notices& warnings;
  }
};

// The column that an optional attribute's option names, unless it is not given or names a file.
std::optional<std::size_t> ColumnOf(const Attribute& attribute, const Head& head,
                                    const DataOptions& options);

// Where each of a schema's fields lies in a parsed row.
struct Slots : SlotCounts {
  explicit Slots(const Schema& schema);

  std::vector<TableColumn> of_field;
};

// Returns. The first file makes the schema, and later ones are matched to it.
Schema SchemaOfReturns(const Head& head, const DataOptions& options);
Layout LayOutReturns(const Head& head, const Schema& schema, const DataOptions& options);

// Other tables. `is_first` says that the schema's fields were made from this very head.
Layout LayOutFields(const Head& head, const Schema& schema, const ReadRequest& request,
                    bool is_first);

// The last step of either.
void FindNotation(const Head& head, const Schema& schema, const DataOptions& options,
                  Layout& layout);

}  // namespace unisum::table
