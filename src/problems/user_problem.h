// A program's own sums as problems. The calls are collective, and throw InputError for a sum that
// is described wrongly. The sum must outlive its problem.
#pragma once

#include <memory>

#include "problems/problem.h"
#include "support/communicator.h"
#include "unisum/minimize.h"

namespace unisum {

std::unique_ptr<Problem> MakeUserProblem(Comm& comm, const FiniteSum& sum, In start,
                                         const std::string& constraint);
std::unique_ptr<Problem> MakeUserProblem(Comm& comm, const CompositeSum& sum, In start,
                                         const std::string& constraint);

}  // namespace unisum
