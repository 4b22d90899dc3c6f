#include "data/load/row_delivery.h"

#include <utility>

#include "data/load/file_order.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

// Calls swap(to, from) so that every rank sends to, and receives from, every other once.
void AroundTheRing(const Comm& comm, auto swap) {
  for (int shift = 1; shift < comm.size(); ++shift) {
    swap((comm.rank() + shift) % comm.size(), (comm.rank() + comm.size() - shift) % comm.size());
  }
}

}  // namespace

RowDelivery::RowDelivery(Comm& comm, const RowDeal& deal, int threads)
    : comm_(comm), deal_(deal), workspaces_(threads) {
  for (Workspace& workspace : workspaces_) workspace.rows_of.resize(comm.size());
}

std::vector<std::int64_t> RowDelivery::Number(std::span<const RowBlock> blocks) {
  return NumberRows(comm_, blocks, rows_so_far_);
}

std::vector<ParsedBlock> RowDelivery::Deal(std::span<const RowBlock> blocks,
                                           FunctionRef<ValueType(int, std::int64_t)> inspect) {
  const std::vector<std::int64_t> first_rows = Number(blocks);
  BlocksByRank outgoing(comm_.size(), std::vector<ParsedBlock>(blocks.size()));
  const auto cut_up = [&](int index) {
    Workspace& workspace = workspaces_[index];
    const ValueType type = inspect(index, first_rows[index]);
    for (Row row = 0; row < blocks[index].matrix.rows; ++row) {
      workspace.rows_of[comm_.size() == 1 ? 0 : deal_.Owner(first_rows[index] + row)].push_back(
          row);
    }
    for (int owner = 0; owner < comm_.size(); ++owner) {
      Arena& arena = owner == comm_.rank() ? workspace.kept : workspace.sent;
      outgoing[owner][index] = ParsedBlock(blocks[index], workspace.rows_of[owner], type, arena);
      workspace.rows_of[owner].clear();
    }
  };
  Together(comm_, [&] { InParallel(static_cast<int>(blocks.size()), cut_up); });

  std::vector<ParsedBlock> mine;
  for (std::vector<ParsedBlock>& from_one_rank : Exchange(std::move(outgoing))) {
    for (ParsedBlock& parsed : from_one_rank) {
      if (parsed.header().rows > 0) mine.push_back(std::move(parsed));
    }
  }
  return mine;
}

// Headers go first, so that a rank that cannot make room can still tell the others.
RowDelivery::BlocksByRank RowDelivery::Exchange(BlocksByRank outgoing) {
  const std::size_t count = outgoing[0].size();
  std::vector<std::vector<ParsedBlock::Header>> expected(comm_.size());
  AroundTheRing(comm_, [&](int to, int from) {
    std::vector<ParsedBlock::Header> headers;
    for (const ParsedBlock& parsed : outgoing[to]) headers.push_back(parsed.header());
    expected[from].resize(count);
    comm_.SendReceive(std::as_bytes(std::span(headers)), to,
                      std::as_writable_bytes(std::span(expected[from])), from);
  });

  BlocksByRank incoming(comm_.size());
  Together(comm_, [&] {
    for (int from = 0; from < comm_.size(); ++from) {
      for (const auto& header : expected[from]) incoming[from].emplace_back(header, received_);
    }
  });
  AroundTheRing(comm_, [&](int to, int from) {
    for (std::size_t index = 0; index < count; ++index) {
      comm_.SendReceive(outgoing[to][index].bytes(), to, incoming[from][index].bytes(), from);
    }
  });
  incoming[comm_.rank()] = std::move(outgoing[comm_.rank()]);
  return incoming;
}

}  // namespace unisum
