// From the text of cells to the slots of a block, whatever file or frame the text is from.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/table/cell_block.h"
#include "data/formats/table/detection/layout.h"
#include "data/text/tokeniser.h"

namespace unisum::table {

enum class Reading : std::uint8_t { kFine, kWord, kNoLabel, kWrong };

// One for each thread.
class CellReader {
 public:
  explicit CellReader(const Layout& layout);

  // Empties the block, which the other calls then fill.
  void Start(CellBlock& block);
  // In the arrays by row, other than the lines.
  void MakeRoom(std::int64_t rows);

  // A cell may be stored again. Text is only checked, and is left for AddText.
  Reading Store(const TableColumn& column, std::string_view cell, std::int64_t row);
  // Of the label that was stored last, for as long as its cell lasts.
  std::string_view spelling() const { return spelling_; }
  // A word's or a class's code in its slot.
  std::uint32_t CodeOf(const TableColumn& column, std::string_view cell);
  // The next row's.
  void AddText(std::int64_t slot, std::string_view cell);

  bool IsFault(Reading reading) const {
    return reading == Reading::kWrong || (reading == Reading::kWord && !layout_.notes_words);
  }
  // What is wrong with a cell whose reading was a fault.
  std::string Explain(std::string_view cell, std::size_t column) const;

 private:
  Reading ReadCell(std::string_view cell, double& value) const;
  bool IsAbsent(std::string_view cell, bool usually,
                std::set<std::string, std::less<>>& spellings) const;
  std::string_view Tidy(std::string_view cell, std::string& room);

  const Layout& layout_;
  CellBlock* block_ = nullptr;
  std::vector<WordMap> codes_;  // By slot: those of cells as they are written.
  std::vector<Tokeniser> tokenisers_;
  std::string_view spelling_;
  std::string tidy_label_;
  std::string tidy_word_;
};

// The first of a column's attributes that cannot have this value; null if all can.
const Attribute* Objector(const TableColumn& column, double value);

}  // namespace unisum::table
