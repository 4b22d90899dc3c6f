#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "data/table/cells.h"

namespace unisum::table {

// What a table's rows are like, as far as it takes to tell them from the text around them.
struct RowShape {
  std::size_t width = 0;
  std::vector<char> numeric;          // By column: whether it holds numbers or dates.
  std::vector<std::string> header;    // Its cells; empty if there is none.
  std::vector<std::string> familiar;  // Sorted: the words that recur in the first column.
  bool of_returns = false;            // Each row then has numbers, and words come second.

  bool Fits(const Record& record) const {
    return record.cells.size() >= width && record.FilledWidth() <= width;
  }
  // Of the record's cells in the numeric columns.
  Makeup WhereNumbersBelong(const Record& record) const;

  bool RepeatsHeader(const Record& record) const;
  // Whether a record that is not void is prose, a heading or a total.
  bool IsNote(const Record& record) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& width& numeric& header& familiar& of_returns;
  }
};

bool RepeatsAName(const Record& record);
// "Total", "Average" and the like.
bool HeadsASummary(std::string_view cell);

}  // namespace unisum::table
