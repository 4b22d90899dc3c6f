// What each column of a table is for, as far as the options and its first rows tell.
#pragma once

#include "data/table/head.h"

namespace unisum::table {

struct Guess {
  Schema schema;             // With fields, whose kinds a census may yet change.
  std::vector<bool> forced;  // By field: whether --categorical names it.
  std::vector<std::string> notices;
  std::vector<std::string> warnings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& schema& forced& notices& warnings;
  }
};

// For training data, if there is no schema; otherwise for data that must match it.
Hints HintsFor(const DataOptions& options, const Schema* schema);

Guess GuessFields(const Head& head, const DataOptions& options);

// For a model that was not trained on a table: a number for each of its features, and the label.
std::vector<Field> FieldsOfFeatures(const Head& head, const Schema& schema,
                                    const DataOptions& options);

}  // namespace unisum::table
