#pragma once

#include <cstdint>
#include <vector>

#include "data/formats/row_source.h"
#include "data/formats/table/column_statistics.h"

namespace unisum::table {

// What coding met with that the user should know: gaps, and what training never saw.
struct Oddities {
  Oddities() = default;
  explicit Oddities(const Schema& schema)
      : missing(schema.fields.size()), unseen(missing), respelled(missing) {}

  void Merge(const Oddities& other);
  // `place` is "on line" or "in row". Throws InputError if a cross overflowed.
  void Report(const Schema& schema, const ReadRequest& request, const char* place,
              SourceSummary& summary) const;

  // By field.
  std::vector<std::int64_t> missing;
  std::vector<std::int64_t> unseen;
  std::vector<std::int64_t> respelled;
  Sighting first_unseen;
  Sighting first_respelled;
  Sighting first_overflow;  // With the cross's name.
  bool has_legacy_text = false;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& missing& unseen& respelled& first_unseen& first_respelled& first_overflow&
        has_legacy_text;
  }
};

}  // namespace unisum::table
