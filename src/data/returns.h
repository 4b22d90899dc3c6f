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

// The rows of `source` that miss no return, all labelled 0. A warning counts the others.
std::unique_ptr<RowSource> CompleteReturns(Comm& comm, const ReadRequest& request,
                                           std::unique_ptr<RowSource> source);

}  // namespace unisum
