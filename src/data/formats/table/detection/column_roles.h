// What each column of a table is for, as far as the options and its first rows tell.
#pragma once

#include "data/formats/row_source.h"
#include "data/formats/table/column_statistics.h"
#include "data/formats/table/derivations.h"
#include "data/formats/table/detection/head.h"

namespace unisum::table {

struct Guess {
  Schema schema;             // With fields, whose kinds the statistics may yet change.
  std::vector<bool> forced;  // By field: whether it is declared to be categories.
  std::vector<int> bins;     // By field: how many --bins asks for, if any.
  std::vector<std::array<std::int64_t, 2>> crosses;
  std::vector<KeptColumn> kept;
  bool label_is_last = false;       // Whether nothing else made it the label.
  bool label_starts_empty = false;  // If so, and the first rows have none.
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& schema& forced& bins& crosses& kept& label_is_last& label_starts_empty& notices&
        warnings;
  }
};

// For training data, if there is no schema; otherwise for data that must match it.
Hints HintsFor(const DataOptions& options, const Schema* schema);

// So many of the last columns are known to be empty throughout, and so not to be the label.
Guess GuessFields(const Head& head, const DataOptions& options, std::size_t empty_columns);

// For a model that was not trained on a table: a number for each of its features, and the label.
Guess FieldsOfFeatures(const Head& head, const ReadRequest& request);

// The rest is what the statistics of all rows say of that guess; see type_inference.cc.

// Makes text of numbers among which there were words, and numbers of text that had none. Returns
// whether any field changed, and so must be counted again.
bool Retype(const ColumnStatistics& statistics, Guess& guess);

// Completes the schema: means, categories, and the fields that are left out. Throws for a column
// that could be meant either as numbers or as text.
void Settle(const ColumnStatistics& statistics, const Derivations& derivations,
            const ReadRequest& request, Guess& guess);

}  // namespace unisum::table
