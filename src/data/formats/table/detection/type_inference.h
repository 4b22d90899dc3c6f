// What the statistics say of the fields that were guessed from a table's first rows.
#pragma once

#include "data/formats/row_source.h"
#include "data/formats/table/column_statistics.h"
#include "data/formats/table/detection/column_roles.h"

namespace unisum::table {

// Makes text of numbers among which there were words, and numbers of text that had none. Returns
// whether any field changed, and so must be counted again.
bool Retype(const ColumnStatistics& statistics, Guess& guess);

// Completes the schema: means, categories, and the fields that are left out. Throws for a column
// that could be meant either as numbers or as text.
void Settle(const ColumnStatistics& statistics, const ReadRequest& request, Guess& guess);

}  // namespace unisum::table
