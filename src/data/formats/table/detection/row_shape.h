#pragma once

#include <string>
#include <vector>

#include "data/formats/table/cells.h"

namespace unisum::table {

// What a table's rows are like, as far as it takes to tell them from the text around them.
struct RowShape {
  std::size_t width = 0;
  std::vector<char> numeric;               // By column: whether it holds numbers or dates.
  std::vector<std::string> header;         // Its cells; empty if there is none.
  std::vector<std::string> familiar;       // Sorted: words that are known to start rows.
  std::vector<std::string> missing_words;  // Those of --missing, in lower case.
  std::vector<std::string> kept_words;     // Those of --not-missing, likewise.
  bool of_returns = false;                 // Each row then has numbers, and words come second.
  bool has_totals = true;                  // Whether a line may be one, such as "Average,2.5,7".
  bool text_first = false;                 // Whether the first column is read as free text.
  bool to_predict = false;  // Answers go by position, so a row that is passed over shifts them.

  bool Fits(const Record& record) const {
    return record.cells.size() >= width && record.FilledWidth() <= width;
  }
  bool DeclaresMissing(std::string_view cell) const;
  bool Keeps(std::string_view cell) const;
  // Of the record's cells in the numeric columns.
  Makeup WhereNumbersBelong(const Record& record) const;

  bool RepeatsHeader(const Record& record) const;
  // Free text may look like a comment, a note or a total, and is a row all the same.
  bool StartsWithText(const Record& record) const {
    return text_first && Fits(record) && !record.cells[0].empty() && !RepeatsHeader(record);
  }
  // Whether a record that is not void is prose, a heading or a total.
  bool IsNote(const Record& record) const;
  // Whether a void record is a row to predict: one with nothing known, or a name that starts with
  // #.
  bool NeedsAnswer(const Record& record) const;
  // Whether a record that is passed over may have been meant for a row.
  bool IsDoubtful(const Record& record) const {
    return Fits(record) && !(record.blank && width > 1) &&
           (to_predict || (width > 1 && record.cells[0].starts_with('#')));
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& width& numeric& header& familiar& missing_words& kept_words& of_returns& has_totals&
        text_first& to_predict;
  }
};

bool RepeatsAName(const Record& record);
// "Total", "Average" and the like.
bool HeadsASummary(std::string_view cell);

}  // namespace unisum::table
