#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "data/formats/row_source.h"
#include "data/load/parsed_block.h"
#include "data/row_owners.h"
#include "support/communicator.h"
#include "support/function_ref.h"
#include "support/pages.h"

namespace unisum {

// Numbers the rows of each round of blocks, and takes them to the ranks that own them.
class RowDelivery {
 public:
  RowDelivery(Comm& comm, const RowDeal& deal, int threads);

  // Collective, once a round: the number of each block's first row.
  std::vector<std::int64_t> Number(std::span<const RowBlock> blocks);

  // Collective, in the place of Number: this rank's rows of the round, in order. The thread that
  // cuts up a block first calls inspect(thread, first row), which names the type to carry values
  // in.
  std::vector<ParsedBlock> Deal(std::span<const RowBlock> blocks,
                                FunctionRef<ValueType(int, std::int64_t)> inspect);

 private:
  // One thread's workspace.
  struct Workspace {
    std::vector<std::vector<Row>> rows_of;  // By owner.
    Arena kept;
    Arena sent;
  };
  using BlocksByRank = std::vector<std::vector<ParsedBlock>>;

  BlocksByRank Exchange(BlocksByRank outgoing);

  Comm& comm_;
  RowDeal deal_;
  std::int64_t rows_so_far_ = 0;
  std::vector<Workspace> workspaces_;
  Arena received_;
};

}  // namespace unisum
