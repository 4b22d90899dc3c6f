// Delimited tables: CSV, TSV and their kin.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "data/formats/formats.h"
#include "data/formats/table/parser.h"
#include "data/formats/table/record_chunks.h"
#include "data/formats/table/table.h"
#include "data/load/file_order.h"
#include "support/messages.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace table {
namespace {

// What some text below the table holds, as far as its first row.
struct Below {
  std::int64_t first_cells = 0;  // Those that are filled, in the first record that has any.
  bool header = false;
  bool rows = false;
  std::int64_t totals = 0;

  void Append(const Below& next) {
    if (rows) return;
    *this = {first_cells > 0 ? first_cells : next.first_cells, header || next.header, next.rows,
             totals + next.totals};
  }
};

Below Scan(std::string_view text, const Layout& layout) {
  const RowShape& shape = layout.shape;
  Below below;
  Record record;
  for (Cursor cursor(text, layout.dialect); !cursor.done() && !below.rows;) {
    cursor.TakeRecord(record);
    if (IsVoid(record)) continue;
    const Makeup makeup(record);
    const bool several = makeup.filled() > 1 || shape.width == 1;
    const bool is_note = shape.IsNote(record);
    const bool is_row =
        shape.of_returns ? makeup.mostly_numbers()
                         : !is_note && several && (shape.Fits(record) || makeup.mostly_numbers());
    below.Append({makeup.filled(), !is_row && makeup.words > 1 && !makeup.mostly_numbers(), is_row,
                  is_note && HeadsASummary(record.cells[0]) ? 1 : 0});
  }
  return below;
}

class PartReader {
 public:
  PartReader(Comm& comm, const InputPart& part, std::int64_t chunk_bytes, int threads,
             Layout layout)
      : comm_(comm),
        path_(part.path),
        layout_(std::move(layout)),
        text_(comm, part, chunk_bytes, layout_),
        chunks_(threads),
        parsers_(threads, Parser(layout_)),
        blocks_(threads),
        lines_(layout_.lines_above),
        rows_end_(lines_) {}

  double progress() const { return text_.progress(); }

  std::span<CellBlock> NextRound() {
    if (ended_ || !text_.Next(chunks_)) return {};
    std::vector<Parser::Outcome> mine(chunks_.size());
    const auto parse = [&](int thread) {
      mine[thread] = parsers_[thread].Parse(chunks_[thread], blocks_[thread]);
    };
    Together(comm_, [&] { InParallel(static_cast<int>(chunks_.size()), parse); });

    // Only the first stop counts: the chunks after it were not part of the table.
    std::int64_t thread = -comm_.rank() * std::ssize(chunks_);
    for (const Parser::Outcome& outcome : InFileOrder(comm_, mine)) {
      if (ended_) {
        Discard(thread);
      } else {
        Accept(outcome, thread);
      }
      ++thread;
    }
    return blocks_;
  }

  SourceSummary Summarise() const {
    SourceSummary summary{.bytes = text_.bytes_read(),
                          .notices = layout_.notices,
                          .warnings = layout_.warnings,
                          .has = layout_.Attributes()};
    if (unlabelled_.count > 0) {
      summary.warnings.push_back(
          fmt::format("{}: left out the rows that have no label: {}, the first on line {}", path_,
                      unlabelled_.count, unlabelled_.first_line));
    }
    if (doubtful_.count > 0) {
      summary.warnings.push_back(fmt::format(
          "{}: left out the rows that are empty or start with '#': {}, the first on line {}", path_,
          doubtful_.count, doubtful_.first_line));
    }
    if (empty_.count > 0) {
      summary.warnings.push_back(fmt::format(
          "{}: rows whose cells are all empty get a line like any other: {}, the first on line {}",
          path_, empty_.count, empty_.first_line));
    }
    if (headers_.count > 0) {
      summary.notices.push_back(
          fmt::format("{}: passed over the header where it is repeated, first on line {}", path_,
                      headers_.first_line));
    }
    if (below_.rows) {
      summary.warnings.push_back(fmt::format(
          "{}: read only the first table; another follows, from line {}", path_, lines_ + 1));
    } else if (ended_) {
      // Right below the rows, a note might be a row that was cut short.
      (after_gap() ? summary.notices : summary.warnings)
          .push_back(fmt::format("{}: left out the notes or totals below the table, from line {}",
                                 path_, lines_ + 1));
    }
    return summary;
  }

 private:
  // Threads are counted from this rank's first, so those of other ranks are out of range.
  bool IsMine(std::int64_t thread) const { return thread >= 0 && thread < std::ssize(chunks_); }
  bool after_gap() const { return lines_ > rows_end_; }

  void Discard(std::int64_t thread) {
    if (IsMine(thread)) blocks_[thread] = {};
  }

  void Accept(const Parser::Outcome& outcome, std::int64_t thread) {
    // The parser could not see the gap that makes a repeated header the start of another table.
    if (outcome.headers.first_line == 1 && outcome.headers.count > 0 && after_gap()) {
      Discard(thread);
      return EndAtNote(thread, IsMine(thread) ? chunks_[thread].text() : "");
    }
    if (IsMine(thread)) {
      for (std::int64_t& line : std::span(blocks_[thread].lines).first(blocks_[thread].rows))
        line += lines_;
    }
    unlabelled_.Add(outcome.unlabelled, lines_);
    doubtful_.Add(outcome.doubtful, lines_);
    empty_.Add(outcome.empty, lines_);
    headers_.Add(outcome.headers, lines_);
    if (outcome.rows_end > 0) rows_end_ = lines_ + outcome.rows_end;
    lines_ += outcome.lines;
    if (outcome.stop == Parser::Stop::kNote)
      EndAtNote(thread, IsMine(thread) ? parsers_[thread].rest() : "");
    if (outcome.stop != Parser::Stop::kFault) return;
    Together(comm_, [&] {
      if (IsMine(thread)) Fail(parsers_[thread].fault());
    });
  }

  // Rows below the note, with no header of their own, would be the rest of this table.
  void EndAtNote(std::int64_t note_thread, std::string_view from_note) {
    ended_ = true;
    ScanRound(chunks_, note_thread, from_note);
    // The blocks borrow from the chunks.
    for (std::vector<TextChunk> more(chunks_.size()); !below_.rows && text_.Next(more);)
      ScanRound(more, -1, "");
    constexpr std::int64_t kMostTotals = 4;
    if (below_.totals > kMostTotals || (below_.totals > 0 && below_.rows && !below_.header)) {
      Fail(
          "this looks like a line of totals, but rows or more such lines follow; remove it, or if "
          "its first cell is a category, give --categorical 1");
    }
    const bool set_apart = after_gap() || below_.first_cells == 1 || layout_.shape.of_returns;
    if (!below_.rows || (below_.header && set_apart)) return;
    if (below_.first_cells <= 1) Fail("a line of text interrupts the rows; correct or remove it");
    Fail(
        fmt::format("a line of text interrupts the rows, or it is a row that does not fit the {} "
                    "columns; correct or remove it, or {}",
                    layout_.columns.size(), kShortRowsAdvice));
  }

  void ScanRound(std::span<const TextChunk> chunks, std::int64_t first_thread,
                 std::string_view first_text) {
    std::vector<Below> mine(chunks.size());
    for (std::int64_t thread = std::max<std::int64_t>(first_thread, 0); IsMine(thread); ++thread) {
      mine[thread] = Scan(thread == first_thread ? first_text : chunks[thread].text(), layout_);
    }
    for (const Below& part : InFileOrder(comm_, mine)) below_.Append(part);
  }

  [[noreturn]] void Fail(const std::string& cause) const {
    throw InputError(fmt::format("{}:{}: {}", path_, lines_ + 1, cause));
  }

  Comm& comm_;
  std::string path_;
  Layout layout_;
  RecordChunks text_;
  std::vector<TextChunk> chunks_;
  std::vector<Parser> parsers_;
  std::vector<CellBlock> blocks_;
  std::int64_t lines_;     // Passed so far.
  std::int64_t rows_end_;  // Passed up to the end of the last row.
  Parser::Skipped unlabelled_;
  Parser::Skipped doubtful_;
  Parser::Skipped empty_;
  Parser::Skipped headers_;
  bool ended_ = false;
  Below below_;
};

// Over the first table of each part in turn.
class DelimitedPass final : public Pass {
 public:
  DelimitedPass(Comm& comm, const ReadRequest& request, int threads, LayOutPart lay_out)
      : comm_(comm), request_(request), threads_(threads), lay_out_(std::move(lay_out)) {}

  std::span<CellBlock> NextRound() override {
    for (; part_ < std::ssize(request_.parts); ++part_) {
      if (!reader_) StartPart();
      const std::span<CellBlock> blocks = reader_->NextRound();
      for (CellBlock& block : blocks) block.part = part_;
      if (!blocks.empty()) return blocks;
      TakeSummary(std::exchange(reader_, nullptr)->Summarise(), request_.parts[part_].path);
      bytes_done_ += request_.parts[part_].size;
    }
    return {};
  }

  double progress() const override {
    if (!reader_ || reader_->progress() == 0) return 0;
    const double done = reader_->progress() * static_cast<double>(request_.parts[part_].size);
    return (static_cast<double>(bytes_done_) + done) / static_cast<double>(request_.bytes());
  }

 private:
  void StartPart() {
    Layout layout;
    OnCoordinator(comm_, [&] { layout = lay_out_(part_); });
    BroadcastMessage(comm_, layout);
    // A short chunk stays in cache for the passes over its numbers. But each costs ranks a round,
    // and has its distinct words looked up anew.
    const bool short_chunks = comm_.size() == 1 && layout.slots.words + layout.slots.texts <=
                                                       (layout.Has(Role::kClass) ? 1 : 0);
    const std::int64_t chunk_bytes =
        short_chunks ? (request_.block_bytes + 7) / 8 : request_.block_bytes;
    reader_ = std::make_unique<PartReader>(comm_, request_.parts[part_], chunk_bytes, threads_,
                                           std::move(layout));
  }

  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
  LayOutPart lay_out_;
  std::int64_t part_ = 0;
  std::int64_t bytes_done_ = 0;  // Of the files.
  std::unique_ptr<PartReader> reader_;
};

class DelimitedTable final : public Table {
 public:
  DelimitedTable(Comm& comm, const ReadRequest& request, int threads)
      : comm_(comm), request_(request), threads_(threads) {}

  Head HeadOf(std::int64_t part, const Hints& hints) override {
    return {request_.parts[part], request_, hints};
  }
  std::unique_ptr<Pass> StartPass(LayOutPart lay_out) override {
    return std::make_unique<DelimitedPass>(comm_, request_, threads_, std::move(lay_out));
  }
  const char* place() const override { return "on line"; }

 private:
  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
};

}  // namespace
}  // namespace table

std::unique_ptr<RowSource> OpenTable(Comm& comm, const ReadRequest& request, int threads) {
  return table::RowsOf(comm, request, threads,
                       std::make_unique<table::DelimitedTable>(comm, request, threads));
}

}  // namespace unisum
