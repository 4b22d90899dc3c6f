#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <set>
#include <span>
#include <string>

#include "data/formats/row_source.h"
#include "data/formats/table/cell_block.h"
#include "data/formats/table/detection/layout.h"
#include "support/communicator.h"

namespace unisum::table {

// One pass over the first table of each part in turn. Each has a layout of its own.
class MultiPartTable {
 public:
  // lay_out(part) is called on the coordinator.
  MultiPartTable(Comm& comm, const ReadRequest& request, int threads,
                 std::function<Layout(std::int64_t)> lay_out);
  ~MultiPartTable();

  // Collective, as RowSource::NextRound.
  std::span<CellBlock> NextRound();
  double progress() const;

  // After the last round: the notices, the warnings, the bytes, and whether there were weights.
  const SourceSummary& summary() const { return summary_; }

 private:
  class PartReader;

  void Finish();

  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
  std::function<Layout(std::int64_t)> lay_out_;
  std::int64_t part_ = 0;
  std::int64_t bytes_done_ = 0;  // Of the files.
  std::unique_ptr<PartReader> reader_;
  SourceSummary summary_;
  std::set<std::string> said_;
};

}  // namespace unisum::table
