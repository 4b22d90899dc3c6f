#pragma once

#include <vector>

#include "problems/linear/linear_problem.h"
#include "support/team.h"

namespace unisum {

// Collective: cuts the columns into fields, of which a row uses at most one column each, as it does
// of a category's. Returns each field's first column, or nothing if the rows are not of that kind.
// It goes by a sample of the rows, so a rare column at a border may land in the wrong field.
std::vector<Column> FindOneHotFields(Team& team, const LinearProblem& problem);

}  // namespace unisum
