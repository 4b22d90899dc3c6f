// All that the coordinator decides about a table before its rows are parsed.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "data/row_source.h"
#include "data/schema.h"

namespace unisum::table {

struct Head;

// How cells are separated, and numbers written.
struct Dialect {
  char separator = ',';
  char decimal_mark = '.';
  bool percent = false;  // Whether numbers end in a % sign.
};

enum class Role : std::uint8_t {
  kNumber,
  kDate,     // Left out, but each row must have one: a row of totals does not.
  kText,     // Left out, and must hold no number.
  kSpacer,   // No name, and must stay empty.
  kIgnored,  // May hold anything.
};

struct TableColumn {
  std::string name;  // Empty if it has none.
  Role role = Role::kNumber;
  std::int64_t feature = 0;  // Of a kNumber.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& name& role& feature;
  }
};

struct Layout {
  Dialect dialect;
  std::int64_t bytes_above = 0;  // The first row.
  std::int64_t lines_above = 0;
  std::vector<TableColumn> columns;
  Schema schema;
  std::vector<std::string> notices;

  // "column 3 ('Food')", for messages.
  std::string NameOf(std::size_t column) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& dialect.separator& dialect.decimal_mark& dialect.percent& bytes_above& lines_above;
    archive& columns& schema& notices;
  }
};

Layout DetectLayout(const ReadRequest& request);

// Its steps, in order. Each fills in its part of the layout.
void DetectColumns(const Head& head, Layout& layout);
void AssignFeatures(const Head& head, const std::optional<Schema>& training, Layout& layout);
void DetectDialect(const Head& head, Layout& layout);

}  // namespace unisum::table
