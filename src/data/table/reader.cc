// Delimited tables: CSV, TSV and their kin.
#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "data/file_order.h"
#include "data/formats.h"
#include "data/table/cells.h"
#include "data/table/layout.h"
#include "data/table/parser.h"
#include "data/table/record_chunks.h"
#include "support/messages.h"
#include "support/threads.h"
#include "unisum/errors.h"

namespace unisum {
namespace table {
namespace {

Layout AgreeOnLayout(Team& team, const ReadRequest& request) {
  Layout layout;
  OnCoordinator(team, [&] { layout = DetectLayout(request); });
  BroadcastMessage(team, layout);
  return layout;
}

// What some text below the table holds, as far as its first row of numbers.
struct Below {
  bool header = false;
  bool numbers = false;

  void Append(const Below& next) {
    if (!numbers) *this = {header || next.header, next.numbers};
  }
};

Below Scan(std::string_view text, char separator) {
  Below below;
  Record record;
  for (Cursor cursor(text, separator); !cursor.done() && !below.numbers;) {
    cursor.TakeRecord(record);
    if (IsVoid(record)) continue;
    const Makeup makeup(record);
    below.Append({makeup.words > 1 && !makeup.mostly_numbers(), makeup.mostly_numbers()});
  }
  return below;
}

class TableSource final : public RowSource {
 public:
  TableSource(Team& team, const ReadRequest& request, int threads)
      : team_(team),
        path_(request.path),
        layout_(AgreeOnLayout(team, request)),
        text_(team, request, layout_),
        chunks_(threads),
        parsers_(threads, Parser(layout_)),
        blocks_(threads),
        lines_(layout_.lines_above) {}

  std::span<const RowBlock> NextRound() override {
    if (ended_ || !text_.Next(chunks_)) return {};
    std::vector<Parser::Outcome> mine(chunks_.size());
    const auto parse = [&](int lane) { mine[lane] = parsers_[lane].Parse(chunks_[lane]); };
    Together(team_, [&] { InParallel(static_cast<int>(chunks_.size()), parse); });

    // Only the first stop counts: the chunks after it were not part of the table.
    std::ranges::fill(blocks_, RowBlock{.matrix = {.columns = layout_.schema.features}});
    std::int64_t lane = -team_.rank() * std::ssize(chunks_);
    for (const Parser::Outcome& outcome : InFileOrder(team_, mine)) {
      if (IsMine(lane)) blocks_[lane] = parsers_[lane].Rows(lines_);
      lines_ += outcome.lines;
      if (outcome.stop == Parser::Stop::kFault) ReportFault(lane);
      if (outcome.stop == Parser::Stop::kNote) {
        EndAtNote(lane);
        break;
      }
      ++lane;
    }
    return blocks_;
  }

  // It claims no bytes, so that returns are never rounded.
  SourceSummary Summarise() override {
    SourceSummary summary{.schema = layout_.schema, .notices = layout_.notices};
    if (below_.numbers) {
      summary.warnings.push_back(fmt::format(
          "{}: read only the first table; another follows, from line {}", path_, lines_ + 1));
    } else if (ended_) {
      summary.notices.push_back(
          fmt::format("{}: left out the notes below the table, from line {}", path_, lines_ + 1));
    }
    return summary;
  }

 private:
  // Lanes are counted from this rank's first, so those of other ranks are out of range.
  bool IsMine(std::int64_t lane) const { return lane >= 0 && lane < std::ssize(chunks_); }

  void ReportFault(std::int64_t lane) const {
    Together(team_, [&] {
      if (!IsMine(lane)) return;
      throw InputError(fmt::format("{}:{}: {}", path_, lines_ + 1, parsers_[lane].fault()));
    });
  }

  // Rows below the note, with no header of their own, would be the rest of this table.
  void EndAtNote(std::int64_t note_lane) {
    ended_ = true;
    do {
      std::vector<Below> mine(chunks_.size());
      for (std::int64_t lane = std::max<std::int64_t>(note_lane, 0); IsMine(lane); ++lane) {
        mine[lane] = Scan(lane == note_lane ? parsers_[lane].rest() : chunks_[lane].text(),
                          layout_.dialect.separator);
      }
      for (const Below& part : InFileOrder(team_, mine)) below_.Append(part);
      note_lane = -1;
    } while (!below_.numbers && text_.Next(chunks_));
    if (below_.numbers && !below_.header) {
      throw InputError(
          fmt::format("{}:{}: a line of text interrupts the rows; remove it", path_, lines_ + 1));
    }
  }

  Team& team_;
  std::string path_;
  Layout layout_;
  RecordChunks text_;
  std::vector<TextChunk> chunks_;
  std::vector<Parser> parsers_;
  std::vector<RowBlock> blocks_;
  std::int64_t lines_;  // Passed so far.
  bool ended_ = false;
  Below below_;
};

// Tables one after another. Each has its own layout, and is read as new data for the first.
class TablesInTurn final : public RowSource {
 public:
  TablesInTurn(Team& team, const ReadRequest& request, int threads)
      : team_(team), parts_(request.parts), request_(request), threads_(threads) {}

  std::span<const RowBlock> NextRound() override {
    for (; part_ < std::ssize(parts_); ++part_) {
      if (!table_) Start();
      if (const std::span<const RowBlock> read = table_->NextRound(); !read.empty()) {
        blocks_.assign(read.begin(), read.end());
        for (RowBlock& block : blocks_) block.part = part_;
        return blocks_;
      }
      Finish();
    }
    return {};
  }

  SourceSummary Summarise() override { return summary_; }

 private:
  void Start() {
    request_.path = parts_[part_].path;
    request_.parts = {parts_[part_]};
    table_ = std::make_unique<TableSource>(team_, request_, threads_);
  }

  void Finish() {
    const SourceSummary one = std::exchange(table_, nullptr)->Summarise();
    if (part_ == 0) {
      summary_.schema = one.schema;
      summary_.schema.problem = request_.problem();
      request_.schema = summary_.schema;
    }
    // What holds for many parts is said of the first.
    for (const std::string& notice : one.notices) {
      const std::size_t path_length = notice.starts_with(request_.path) ? request_.path.size() : 0;
      if (said_.insert(notice.substr(path_length)).second) summary_.notices.push_back(notice);
    }
    std::ranges::copy(one.warnings, std::back_inserter(summary_.warnings));
  }

  Team& team_;
  const std::vector<InputPart>& parts_;
  ReadRequest request_;  // For the part in hand.
  int threads_;
  std::int64_t part_ = 0;
  std::unique_ptr<TableSource> table_;
  std::vector<RowBlock> blocks_;
  SourceSummary summary_;
  std::set<std::string> said_;
};

// Takes the next run of characters that are not among `gaps`.
std::string_view TakeWord(std::string_view& text, std::string_view gaps) {
  text.remove_prefix(std::min(text.find_first_not_of(gaps), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(gaps));
  text.remove_prefix(word.size());
  return word;
}

// "label index:value ...", as against "2020-01-31 16:00,1.5" or "Saved 16:00".
bool IsLibsvmLine(std::string_view line) {
  const auto is_entry = [](std::string_view word) {
    return std::ranges::count(word, ':') == 1 && word.find_first_of(",;|") == std::string::npos;
  };
  const std::string_view label = TakeWord(line, " \t");
  const std::string_view second = TakeWord(line, " \t");
  const std::string_view third = TakeWord(line, " \t");
  return HasDigit(label) && !IsDate(label) && is_entry(second) &&
         (third.empty() || is_entry(third));
}

}  // namespace
}  // namespace table

// Returns are a table unless they are plainly LIBSVM, so that one column is a table too.
bool LooksLikeTable(const ReadRequest& request, std::string_view head) {
  if (head.find('\0') != std::string_view::npos) return false;
  bool separated = false;
  while (!head.empty()) {
    std::string_view line = table::TakeWord(head, "\r\n");
    line = table::Trimmed(line.substr(0, line.find('#')));
    if (table::IsLibsvmLine(line)) return false;
    separated |= line.find_first_of(",;|\t") != std::string_view::npos;
  }
  return separated || request.wants_returns();
}

std::unique_ptr<RowSource> OpenTable(Team& team, const ReadRequest& request, int threads) {
  if (!request.wants_returns()) {
    throw InputError(request.path +
                     ": a CSV or TSV table is read only as returns, with --problem mean-variance; "
                     "give other data as LIBSVM text or HDF5");
  }
  RefuseArrayOptions(request, "a table");
  return std::make_unique<table::TablesInTurn>(team, request, threads);
}

}  // namespace unisum
