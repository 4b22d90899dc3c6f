#pragma once

#include <memory>
#include <vector>

#include "data/formats/row_source.h"
#include "data/io/arrow_plugin.h"
#include "support/communicator.h"
#include "unisum/dataset.h"

namespace unisum {

// A rank's frame, drawn from its stream so that it can be gone over more than once.
class HeldFrame {
 public:
  // Throws InputError, in which the frame is called `name`.
  HeldFrame(const Frame& frame, const std::string& name);

  // Collective. The request has a part for each rank.
  std::unique_ptr<RowSource> Open(Comm& comm, const ReadRequest& request, int threads) const;

 private:
  class File;

  const Frame& frame_;
  std::shared_ptr<ArrowSchema> type_ = MakeReleased<ArrowSchema>();
  std::vector<ArrowBatch> batches_;
};

}  // namespace unisum
