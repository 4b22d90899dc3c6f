#pragma once

#include <vector>

#include "kernels/symmetric.h"
#include "problems/linear/column_selection.h"

namespace unisum {

// One thread's work in adding up weight * a a' over rows a, which are cut down to some columns and
// end in the intercept's entry. Short rows add their pairs one by one; the rest go in panels.
class GramBuilder {
 public:
  // `sum` has one more row than there are slots.
  void Begin(const MatrixView& matrix, const ColumnSlots& slots, bool intercept, UpperView sum);
  void Add(Row row, double weight);
  void Finish();

 private:
  void AddPairs(std::int64_t count, double weight);

  MatrixView matrix_;
  const ColumnSlots* slots_ = nullptr;
  bool intercept_ = false;
  UpperView sum_;
  std::vector<Column> row_slots_;
  Buffer row_values_;
  Buffer panel_;
  std::int64_t depth_ = 0;
  Buffer scratch_;
};

}  // namespace unisum
