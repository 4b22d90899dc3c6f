#include "data/returns.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/serialization/map.hpp>
#include <limits>
#include <map>
#include <utility>

#include "data/column_names.h"
#include "data/load/file_order.h"
#include "data/load/parsed_block.h"
#include "data/value_types.h"
#include "support/messages.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Where returns are missing.
struct Gaps {
  std::int64_t rows = 0;
  std::map<Column, std::int64_t> by_column;
  struct Place {
    std::int64_t row = std::numeric_limits<std::int64_t>::max();
    std::int64_t line = 0;  // 0 if the format gives none.
    Column column = 0;
    std::int64_t part = 0;
  } first;

  void Add(const Place& place) {
    ++by_column[place.column];
    if (place.row < first.row) first = place;
  }

  void Merge(const Gaps& other) {
    rows += other.rows;
    for (const auto& [column, count] : other.by_column) by_column[column] += count;
    if (other.first.row < first.row) first = other.first;
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& rows& by_column& first.row& first.line& first.column& first.part;
  }
};

bool AnyMissing(const MatrixView& matrix) {
  bool any = false;
  WithValues(matrix, [&](auto values) {
    const std::int64_t count = matrix.stored_values();
    for (std::int64_t at = 0; at < count && !any; ++at) any = IsMissingReturn(values[at]);
  });
  return any;
}

// One thread's part of the work.
class GapFilter {
 public:
  RowBlock Sift(const RowBlock& block, std::int64_t first_row) {
    zeros_.resize(block.matrix.rows);
    const RowBlock unlabelled{block.matrix, {zeros_}};
    if (!AnyMissing(block.matrix)) return unlabelled;

    std::vector<Row> complete;
    for (Row row = 0; row < block.matrix.rows; ++row) {
      bool whole = true;
      ForEachEntry(block.matrix, row, [&](Column column, double value) {
        if (!IsMissingReturn(value)) return;
        whole = false;
        gaps_.Add(
            {first_row + row, block.lines.empty() ? 0 : block.lines[row], column, block.part});
      });
      if (whole) complete.push_back(row);
    }
    gaps_.rows += block.matrix.rows - std::ssize(complete);
    kept_ = ParsedBlock(unlabelled, complete, block.matrix.type, arena_);
    return kept_.block();
  }

  const Gaps& gaps() const { return gaps_; }

 private:
  Gaps gaps_;
  std::vector<double> zeros_;
  Arena arena_;
  ParsedBlock kept_;
};

class ReturnsSource final : public RowSource {
 public:
  ReturnsSource(Comm& comm, const ReadRequest& request, std::unique_ptr<RowSource> source)
      : comm_(comm), request_(request), source_(std::move(source)) {}

  bool cheap_to_reread() const override { return source_->cheap_to_reread(); }
  std::int64_t known_bytes() const override { return source_->known_bytes(); }
  double progress() const override { return source_->progress(); }
  Column first_index() const override { return source_->first_index(); }

  std::span<const RowBlock> NextRound() override {
    const std::span<const RowBlock> read = source_->NextRound();
    if (read.empty()) return {};
    filters_.resize(read.size());
    blocks_.resize(read.size());
    const std::vector<std::int64_t> first_rows = NumberRows(comm_, read, rows_read_);
    const auto sift = [&](int at) { blocks_[at] = filters_[at].Sift(read[at], first_rows[at]); };
    Together(comm_, [&] { InParallel(static_cast<int>(read.size()), sift); });
    return blocks_;
  }

  SourceSummary Summarise() override {
    SourceSummary summary = source_->Summarise();
    summary.class_names.clear();
    Gaps mine;
    for (const GapFilter& filter : filters_) mine.Merge(filter.gaps());
    Gaps all;
    for (const Gaps& part : AllGatherMessages(comm_, mine)) all.Merge(part);
    if (all.rows > 0) Report(all, summary);
    return summary;
  }

 private:
  void Report(const Gaps& gaps, SourceSummary& summary) const {
    const auto name = [&](Column column) {
      const std::vector<std::string>& names = summary.schema.feature_names;
      const std::size_t asset = column - summary.first_index;
      return names.empty() ? fmt::format("asset {}", asset + 1) : "column " + Shown(names[asset]);
    };
    const auto [worst, count] =
        *std::ranges::max_element(gaps.by_column, {}, [](const auto& one) { return one.second; });
    if (count == rows_read_) {
      throw InputError(
          fmt::format("{}: every return of {} is missing; remove it", request_.path, name(worst)));
    }
    if (gaps.rows == rows_read_) {
      throw InputError(
          fmt::format("{}: no rows are left, as each of the {} misses a return; {} "
                      "misses the most, {}",
                      request_.path, rows_read_, name(worst), count));
    }
    const Gaps::Place& first = gaps.first;
    const std::string of_part =
        request_.parts.size() > 1 ? " of " + request_.parts[first.part].path : "";
    const std::string where =
        fmt::format("{}, {}",
                    first.line > 0 ? fmt::format("on line {}{}", first.line, of_part)
                                   : fmt::format("in row {} (counting from 0)", first.row),
                    name(first.column));
    if (!request_.options.labelled) {  // Predictions go row for row.
      throw InputError(fmt::format(
          "{}: {} of {} rows miss a return, so they have no prediction; fill in or remove them. "
          "The first is {}",
          request_.path, gaps.rows, rows_read_, where));
    }
    summary.warnings.push_back(
        fmt::format("{}: left out {} of {} rows for a missing return; the first is {}",
                    request_.path, gaps.rows, rows_read_, where));
  }

  Comm& comm_;
  const ReadRequest& request_;
  std::unique_ptr<RowSource> source_;
  std::int64_t rows_read_ = 0;
  std::vector<GapFilter> filters_;
  std::vector<RowBlock> blocks_;
};

}  // namespace

std::unique_ptr<RowSource> CompleteReturns(Comm& comm, const ReadRequest& request,
                                           std::unique_ptr<RowSource> source) {
  if (!request.wants_returns()) return source;
  return std::make_unique<ReturnsSource>(comm, request, std::move(source));
}

}  // namespace unisum
