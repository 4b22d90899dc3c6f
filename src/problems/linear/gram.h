#pragma once

#include <vector>

#include "kernels/symmetric.h"
#include "problems/linear/column_selection.h"
#include "support/aligned.h"

namespace unisum {

// One thread's work in adding up v v' over lines v. A line is a combination of rows, which are cut
// down to some columns and end in the intercept's entry. A short row adds its pairs one by one; the
// rest go in panels, whose products have the given precision.
class GramBuilder {
 public:
  // `sum` has one more row than there are slots.
  void Begin(const MatrixView& matrix, const ColumnSlots& slots, bool intercept,
             Precision precision, UpperView sum);
  // The line is the sum of factors[i] * rows[i]. `upcoming` rows are fetched into cache.
  void Add(Rows rows, const double* factors, Rows upcoming = {});
  void Finish();

  // Whether so long a row of a sum of this size goes in a panel.
  static bool IsLong(double length, double size) {
    constexpr double kPanelAdvantage = 5;  // Its square is about how much faster a panel is.
    return kPanelAdvantage * length >= size;
  }

 private:
  std::int64_t Pick(Row row);
  void AddPairs(std::int64_t count, double weight);

  MatrixView matrix_;
  const ColumnSlots* slots_ = nullptr;
  bool intercept_ = false;
  Precision precision_ = Precision::kDouble;
  UpperView sum_;
  std::vector<Column> row_slots_;
  Buffer row_values_;
  Buffer panel_;
  std::int64_t depth_ = 0;
  Buffer scratch_;
};

}  // namespace unisum
