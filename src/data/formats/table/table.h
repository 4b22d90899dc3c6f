// What a format of named columns supplies. Judging and coding the columns is common to all.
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

// One pass over all parts, each of which has a layout of its own.
class Pass {
 public:
  virtual ~Pass() = default;

  // Collective, as RowSource::NextRound. The caller may take the blocks away.
  virtual std::span<CellBlock> NextRound() = 0;
  virtual double progress() const = 0;

  // After the last round: the notices, the warnings, the bytes, and which attributes there were.
  const SourceSummary& summary() const { return summary_; }

 protected:
  // A notice that holds for many parts is given of the first.
  void TakeSummary(const SourceSummary& of_part, const std::string& path);

 private:
  SourceSummary summary_;
  std::set<std::string> said_;
};

using LayOutPart = std::function<Layout(std::int64_t)>;

class Table {
 public:
  virtual ~Table() = default;

  // Of the first part on the coordinator, and of any part within LayOutPart.
  virtual Head HeadOf(std::int64_t part, const Hints& hints) = 0;
  // Collective. The pass calls `lay_out` on whichever rank suits it.
  virtual std::unique_ptr<Pass> StartPass(LayOutPart lay_out) = 0;
  virtual const char* place() const = 0;  // "on line" or "in row", before its number.
};

// Collective: the table's rows as features, or as returns if the request wants those.
std::unique_ptr<RowSource> RowsOf(Comm& comm, const ReadRequest& request, int threads,
                                  std::unique_ptr<Table> table);

}  // namespace unisum::table
