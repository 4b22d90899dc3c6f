#include "data/load/load.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/serialization/map.hpp>
#include <boost/serialization/set.hpp>
#include <limits>
#include <utility>

#include "data/load/class_tally.h"
#include "data/load/matrix_statistics.h"
#include "data/load/memory_budget.h"
#include "data/load/packer.h"
#include "data/load/row_delivery.h"
#include "data/load/storage_plan.h"
#include "data/value_types.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace {

// What a thread, a rank or all ranks have learnt from its rows.
struct Findings {
  MatrixStatistics statistics;
  ClassTally classes;
  bool rounded_early = false;

  void Add(const RowBlock& block, std::int64_t first_row) {
    statistics.Add(block.matrix);
    classes.Add(block, first_row);
  }

  // The narrowest type in which to hold the block just added, until its storage is decided.
  ValueType HoldingType(const MatrixView& block, bool may_round) {
    if (block.sparse() && statistics.all_ones()) return ValueType::kOne;
    if (block.type != ValueType::kDouble) return block.type;
    if (statistics.exact_in_float()) return ValueType::kFloat;
    if (!may_round || !statistics.stays_safe_to_round()) return ValueType::kDouble;
    rounded_early = true;
    return ValueType::kFloat;
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& statistics& classes& rounded_early;
  }
};

Findings Merged(const std::vector<Findings>& parts) {
  Findings whole;
  for (const Findings& part : parts) {
    whole.statistics.Merge(part.statistics);
    whole.classes.Merge(part.classes);
    whole.rounded_early |= part.rounded_early;
  }
  return whole;
}

// Reads in one pass, holding the rows until the statistics are complete; or, where reading is
// cheap, in two, so that no more than a round of rows is ever held beside the shard.
class Loader {
 public:
  Loader(Comm& comm, const ReadRequest& request, FunctionRef<std::unique_ptr<RowSource>(int)> open)
      : comm_(comm),
        request_(request),
        open_(open),
        threads_(comm.Threads(request.options.threads)) {
    shard_.source = request.path;
    shard_.deal = RowDeal(comm.rank(), comm.size(), request.options.dedicated_coordinator ? 1 : 0);
  }

  Shard Load() && {
    std::unique_ptr<RowSource> source = open_(threads_);
    if (source->cheap_to_reread()) {
      const std::int64_t nonzeros = SurveyOnly(std::move(source));
      DealAndPack(nonzeros);
    } else {
      const bool may_round = MayRound(source->known_bytes());
      std::vector<ParsedBlock> held = SurveyAndHold(std::move(source), may_round);
      if (rounded_early_ && plan_.type == ValueType::kDouble) {  // A late value was out of range.
        held.clear();
        held = SurveyAndHold(open_(threads_), false);
      }
      Pack(std::move(held));
    }
    return std::move(shard_);
  }

 private:
  bool MayRound(std::int64_t bytes) const {
    return request_.options.precision == "auto" && bytes >= request_.large_input_bytes;
  }

  // A forecast from a fair sample is believed once it leaves no doubt.
  void RequireBudget(double bytes, double progress) {
    constexpr double kFairSample = 64e6;
    const double forecast = progress > 0 && bytes > kFairSample ? bytes / progress : bytes;
    Together(comm_, [&] {
      if (bytes > budget_ || forecast > 1.5 * budget_)
        FailForMemory(comm_, request_.path, forecast);
    });
  }

  std::vector<ParsedBlock> SurveyAndHold(std::unique_ptr<RowSource> source, bool may_round) {
    RowDelivery delivery(comm_, shard_.deal, threads_);
    std::vector<Findings> workspaces(threads_);
    std::vector<ParsedBlock> held;
    double held_bytes = 0;
    for (auto blocks = source->NextRound(); !blocks.empty(); blocks = source->NextRound()) {
      const auto inspect = [&](int thread, std::int64_t first_row) {
        workspaces[thread].Add(blocks[thread], first_row);
        return workspaces[thread].HoldingType(blocks[thread].matrix, may_round);
      };
      for (ParsedBlock& parsed : delivery.Deal(blocks, inspect)) {
        held_bytes += std::ssize(parsed.bytes()) + kBytesPerRow * parsed.header().rows;
        held.push_back(std::move(parsed));
      }
      RequireBudget(held_bytes, source->progress());
    }
    if (source->StartsOver()) {
      held.clear();
      return SurveyAndHold(std::move(source), may_round);
    }
    Decide(workspaces, source->Summarise());
    return held;
  }

  void Pack(std::vector<ParsedBlock> held) {
    std::int64_t nonzeros = 0;
    for (const ParsedBlock& parsed : held) {
      if (plan_.sparse) nonzeros += CountNonzeros(parsed.block().matrix, 0, parsed.header().rows);
    }
    Together(comm_, [&] {
      Packer(shard_, plan_, nonzeros, first_index_).Append(std::move(held), threads_);
    });
  }

  // Returns the number of non-zeros that this rank will be dealt.
  std::int64_t SurveyOnly(std::unique_ptr<RowSource> source) {
    RowDelivery delivery(comm_, shard_.deal, threads_);
    std::vector<Findings> workspaces(threads_);
    std::vector<std::vector<double>> by_owner(threads_, std::vector<double>(comm_.size()));
    for (auto blocks = source->NextRound(); !blocks.empty(); blocks = source->NextRound()) {
      const std::vector<std::int64_t> first_rows = delivery.Number(blocks);
      const auto inspect = [&](int thread) {
        const MatrixView& matrix = blocks[thread].matrix;
        workspaces[thread].Add(blocks[thread], first_rows[thread]);
        for (std::int64_t row = 0; row < matrix.rows; ++row) {
          by_owner[thread][shard_.deal.Owner(first_rows[thread] + row)] +=
              static_cast<double>(CountNonzeros(matrix, row, row + 1));
        }
      };
      Together(comm_, [&] { InParallel(static_cast<int>(blocks.size()), inspect); });
      double least_bytes = 0;
      for (const Findings& workspace : workspaces) {
        least_bytes += workspace.statistics.nonzeros() + kBytesPerRow * workspace.statistics.rows();
      }
      RequireBudget(least_bytes, source->progress());
    }
    Decide(workspaces, source->Summarise());

    double mine = 0;
    for (std::vector<double>& counts : by_owner) {
      comm_.AllSum(counts);
      mine += counts[comm_.rank()];
    }
    return static_cast<std::int64_t>(mine);
  }

  void DealAndPack(std::int64_t nonzeros) {
    std::unique_ptr<Packer> packer;
    Together(comm_,
             [&] { packer = std::make_unique<Packer>(shard_, plan_, nonzeros, first_index_); });
    const std::unique_ptr<RowSource> source = open_(threads_);
    RowDelivery delivery(comm_, shard_.deal, threads_);
    for (auto blocks = source->NextRound(); !blocks.empty(); blocks = source->NextRound()) {
      const auto as_read = [&](int thread, std::int64_t /*row*/) {
        return blocks[thread].matrix.type;
      };
      std::vector<ParsedBlock> parsed_blocks = delivery.Deal(blocks, as_read);
      Together(comm_, [&] { packer->Append(std::move(parsed_blocks), threads_); });
    }
  }

  // Settles all that is the same on every rank.
  void Decide(const std::vector<Findings>& workspaces, const SourceSummary& summary) {
    const Findings all = Merged(AllGatherMessages(comm_, Merged(workspaces)));
    const std::int64_t rows = all.statistics.rows();
    Refuse(rows == 0, "{}: the file has no rows", request_.path);
    Refuse(rows / shard_.deal.holders() >= std::numeric_limits<Row>::max(),
           "{}: {} rows are too many for {} ranks; use more", request_.path, rows, comm_.size());

    Rounding rounding = MayRound(summary.bytes) ? Rounding::kToFloat : Rounding::kNone;
    if (summary.single_precision && request_.options.precision == "auto") {
      rounding = Rounding::kAsInSource;
    }
    plan_ = PlanStorage(all.statistics, summary.schema.features, rounding);
    first_index_ = summary.first_index;
    rounded_early_ = all.rounded_early;

    shard_.schema = summary.schema;
    shard_.schema.problem = request_.problem();
    shard_.notices = summary.notices;
    shard_.warnings = summary.warnings;
    shard_.total_rows = rows;
    shard_.total_values = plan_.sparse ? all.statistics.nonzeros() : rows * summary.schema.features;
    shard_.classes = all.classes.Classes(summary.class_names);
    shard_.rival_spellings = all.classes.Rivals();
    shard_.dropped_values = summary.dropped_values;
    shard_.rounded = plan_.rounded;
    shard_.has = summary.has;
    shard_.labelled = request_.options.labelled;
    shard_.text_labels = summary.text_labels;
    shard_.far_columns = all.statistics.FarColumns();
    for (FarColumn& far : shard_.far_columns) far.column -= first_index_;
    const std::int64_t value_bytes =
        BytesPerValue(plan_.type) + (plan_.sparse ? sizeof(Column) : 0);
    RequireBudget(static_cast<double>(shard_.total_values * value_bytes) / shard_.deal.holders(),
                  1);
  }

  Comm& comm_;
  const ReadRequest& request_;
  FunctionRef<std::unique_ptr<RowSource>(int)> open_;
  int threads_;
  double budget_ = MemoryBudget(comm_);

  StoragePlan plan_;
  Column first_index_ = 0;
  bool rounded_early_ = false;
  Shard shard_;
};

}  // namespace

Shard LoadShard(Comm& comm, const ReadRequest& request,
                FunctionRef<std::unique_ptr<RowSource>(int)> open) {
  return Loader(comm, request, open).Load();
}

}  // namespace unisum
