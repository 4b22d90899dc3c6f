// What is particular to rows of asset returns, in any format.
#pragma once

#include <memory>

#include "data/formats/row_source.h"
#include "support/communicator.h"

namespace unisum {

// NaN, or one of the two codes of the CRSP and French libraries, in either precision.
inline bool IsMissingReturn(double value) {
  return !(value > -99) &&
         (value != value || value == -99.99 || value == double{-99.99F} || value == -999);
}

// If the request is for returns: the rows of `source` that miss none, all labelled 0, with a
// warning that counts the others. Otherwise `source` itself.
std::unique_ptr<RowSource> CompleteReturns(Comm& comm, const ReadRequest& request,
                                           std::unique_ptr<RowSource> source);

}  // namespace unisum
