#include "data/load/row_partitioner.h"

#include <utility>

#include "data/load/file_order.h"
#include "support/agreement.h"
#include "support/threads.h"

namespace unisum {
namespace {

// Calls swap(to, from) so that every rank sends to, and receives from, every other once.
void AroundTheRing(const Team& team, auto swap) {
  for (int shift = 1; shift < team.size(); ++shift) {
    swap((team.rank() + shift) % team.size(), (team.rank() + team.size() - shift) % team.size());
  }
}

}  // namespace

RowPartitioner::RowPartitioner(Team& team, const RowDeal& deal, int threads)
    : team_(team), deal_(deal), lanes_(threads) {
  for (Lane& lane : lanes_) lane.rows_of.resize(team.size());
}

std::vector<std::int64_t> RowPartitioner::Number(std::span<const RowBlock> blocks) {
  return NumberRows(team_, blocks, rows_so_far_);
}

std::vector<ParsedBlock> RowPartitioner::Deal(std::span<const RowBlock> blocks,
                                              FunctionRef<ValueType(int, std::int64_t)> inspect) {
  const std::vector<std::int64_t> first_rows = Number(blocks);
  BlocksByRank outgoing(team_.size(), std::vector<ParsedBlock>(blocks.size()));
  const auto cut_up = [&](int index) {
    Lane& lane = lanes_[index];
    const ValueType type = inspect(index, first_rows[index]);
    for (Row row = 0; row < blocks[index].matrix.rows; ++row) {
      lane.rows_of[team_.size() == 1 ? 0 : deal_.Owner(first_rows[index] + row)].push_back(row);
    }
    for (int owner = 0; owner < team_.size(); ++owner) {
      Arena& arena = owner == team_.rank() ? lane.kept : lane.sent;
      outgoing[owner][index] = ParsedBlock(blocks[index], lane.rows_of[owner], type, arena);
      lane.rows_of[owner].clear();
    }
  };
  Together(team_, [&] { InParallel(static_cast<int>(blocks.size()), cut_up); });

  std::vector<ParsedBlock> mine;
  for (std::vector<ParsedBlock>& from_one_rank : Exchange(std::move(outgoing))) {
    for (ParsedBlock& parsed : from_one_rank) {
      if (parsed.header().rows > 0) mine.push_back(std::move(parsed));
    }
  }
  return mine;
}

// Headers go first, so that a rank that cannot make room can still tell the others.
RowPartitioner::BlocksByRank RowPartitioner::Exchange(BlocksByRank outgoing) {
  const std::size_t count = outgoing[0].size();
  std::vector<std::vector<ParsedBlock::Header>> expected(team_.size());
  AroundTheRing(team_, [&](int to, int from) {
    std::vector<ParsedBlock::Header> headers;
    for (const ParsedBlock& parsed : outgoing[to]) headers.push_back(parsed.header());
    expected[from].resize(count);
    team_.SendReceive(std::as_bytes(std::span(headers)), to,
                      std::as_writable_bytes(std::span(expected[from])), from);
  });

  BlocksByRank incoming(team_.size());
  Together(team_, [&] {
    for (int from = 0; from < team_.size(); ++from) {
      for (const auto& header : expected[from]) incoming[from].emplace_back(header, received_);
    }
  });
  AroundTheRing(team_, [&](int to, int from) {
    for (std::size_t index = 0; index < count; ++index) {
      team_.SendReceive(outgoing[to][index].bytes(), to, incoming[from][index].bytes(), from);
    }
  });
  incoming[team_.rank()] = std::move(outgoing[team_.rank()]);
  return incoming;
}

}  // namespace unisum
