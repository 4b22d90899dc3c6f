#include "data/formats/table/table.h"

#include <algorithm>
#include <boost/serialization/array.hpp>
#include <boost/serialization/library_version_type.hpp>  // set.hpp forgets it.
#include <boost/serialization/set.hpp>
#include <filesystem>
#include <iterator>
#include <numeric>
#include <optional>

#include "data/formats/formats.h"
#include "data/formats/table/detection/column_roles.h"
#include "data/formats/table/feature_encoder.h"
#include "data/formats/table/held_cells.h"
#include "data/load/attribute_stream.h"
#include "data/load/memory_budget.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum::table {
namespace {

class ReturnsTable final : public RowSource {
 public:
  ReturnsTable(Comm& comm, const ReadRequest& request, std::unique_ptr<Table> table)
      : request_(request), table_(std::move(table)) {
    OnCoordinator(comm, [&] {
      schema_ = request.schema ? *request.schema : SchemaOfReturns(HeadOf(0), request.options);
    });
    BroadcastMessage(comm, schema_);
    pass_ = table_->StartPass(std::bind_front(&ReturnsTable::LayOut, this));
  }

  double progress() const override { return pass_->progress(); }

  std::span<const RowBlock> NextRound() override {
    blocks_.clear();
    for (CellBlock& cells : pass_->NextRound()) blocks_.push_back(cells.AsRows(schema_.features));
    return blocks_;
  }

  // It claims no bytes, so that returns are never rounded.
  SourceSummary Summarise() override {
    return {.schema = schema_,
            .notices = pass_->summary().notices,
            .warnings = pass_->summary().warnings};
  }

 private:
  Head HeadOf(std::int64_t part) const { return table_->HeadOf(part, {request_.options.header}); }
  Layout LayOut(std::int64_t part) const {
    return LayOutReturns(HeadOf(part), schema_, request_.options);
  }

  const ReadRequest& request_;
  Schema schema_;
  std::unique_ptr<Table> table_;
  std::unique_ptr<Pass> pass_;
  std::vector<RowBlock> blocks_;
};

// Training data are counted before they can be coded. That pass gives rows too, in the hope that
// they are all plain numbers, so that such a table is read only once. The cells of any other are
// held for their coding, if they fit.
class LabelledTable final : public RowSource {
 public:
  LabelledTable(Comm& comm, const ReadRequest& request, int threads, std::unique_ptr<Table> table)
      : comm_(comm), request_(request), threads_(threads), table_(std::move(table)) {
    AgreeOnFields();
    request.schema ? StartCoding() : StartCounting();
  }

  std::int64_t known_bytes() const override { return request_.bytes(); }
  double progress() const override { return replays_ ? held_.progress() : pass_->progress(); }
  std::vector<KeptColumn> kept_columns() const override { return guess_.kept; }

  std::span<const RowBlock> NextRound() override {
    const std::span<CellBlock> cells = replays_ ? held_.NextRound() : pass_->NextRound();
    blocks_.assign(cells.size(), {});
    if (cells.empty()) return {};
    if (!replays_) TakeSideAttributes(cells);
    const bool holds = !encoder_ && held_.complete();
    std::vector<std::int64_t> bytes(cells.size());
    const auto take = [&](int thread) {
      blocks_[thread] =
          encoder_ ? encoder_->Code(cells[thread], thread) : Count(cells[thread], thread);
      if (holds) bytes[thread] = cells[thread].Shrink(slots_.numbers);
    };
    Together(comm_, [&] { InParallel(threads_, take); });
    if (holds) held_.Add(cells, std::reduce(bytes.begin(), bytes.end()));
    return blocks_;
  }

  bool StartsOver() override {
    if (encoder_) return false;
    for (int thread = 1; thread < threads_; ++thread) statistics_[0].Merge(statistics_[thread]);
    ColumnStatistics statistics = std::move(statistics_[0]);
    if (comm_.size() > 1) {
      statistics_ =
          AllGatherMessages(comm_, std::exchange(statistics, ColumnStatistics(guess_.schema)));
      for (const ColumnStatistics& of_rank : statistics_) statistics.Merge(of_rank);
    }
    statistics_.clear();

    if (statistics.rows() == 0 && guess_.label_starts_empty) {
      // Each wrong guess costs a pass, so after a few the first rows decide.
      constexpr std::size_t kMostGuesses = 4;
      empty_columns_ =
          empty_columns_ + 1 < kMostGuesses ? empty_columns_ + 1 : guess_.schema.fields.size();
      AgreeOnFields();
      StartCounting();
      return true;
    }
    if (Retype(statistics, guess_)) {
      // Each field changes at most once.
      Refuse(++retypings_ > std::ssize(guess_.schema.fields) + 1,
             request_.path + ": the file changed while it was being read");
      StartCounting();
      return true;
    }
    Settle(statistics, std::move(*derivations_).Agree(comm_, request_.path), request_, guess_);
    if (plain_ && !statistics.needs_coding()) return false;
    replays_ = !OnAnyRank(comm_, !held_.complete());
    StartCoding();
    return true;
  }

  SourceSummary Summarise() override {
    SourceSummary summary = pass_->summary();
    summary.schema = request_.schema.value_or(guess_.schema);
    summary.text_labels = Has(Field::Kind::kClass);
    std::ranges::copy(guess_.notices, std::back_inserter(summary.notices));
    std::ranges::copy(guess_.warnings, std::back_inserter(summary.warnings));
    if (!encoder_) return summary;
    Oddities all(guess_.schema);
    for (const Oddities& own : AllGatherMessages(comm_, encoder_->oddities())) all.Merge(own);
    all.Report(guess_.schema, request_, table_->place(), summary);
    return summary;
  }

 private:
  bool Has(Field::Kind kind) const {
    return std::ranges::count(guess_.schema.fields, kind, &Field::kind) > 0;
  }
  bool IsFirst(std::int64_t part) const { return part == 0 && !request_.schema; }

  Head HeadOf(std::int64_t part) const {
    return table_->HeadOf(part,
                          HintsFor(request_.options, IsFirst(part) ? nullptr : &guess_.schema));
  }

  void AgreeOnFields() {
    OnCoordinator(comm_, [&] { FindFields(); });
    BroadcastMessage(comm_, guess_);
  }

  void FindFields() {
    if (!request_.schema) {
      const Head head = HeadOf(0);
      guess_ = GuessFields(head, request_.options, empty_columns_);
      const Notation notation =
          LayOutFields(head, guess_.schema, request_, /*is_first=*/true).notation;
      if (notation.grouped || notation.decimal_mark == ',')
        guess_.schema.decimal_mark = notation.decimal_mark;
      return;
    }
    guess_.schema = *request_.schema;
    if (guess_.schema.fields.empty()) guess_ = FieldsOfFeatures(HeadOf(0), request_);
    if (request_.keep.empty()) return;
    const Head head = HeadOf(0);
    for (const std::size_t at : head.RequireColumns("--keep", request_.keep)) {
      guess_.kept.push_back({head.names[at].empty() ? head.NameOf(at) : head.names[at]});
      if (head.typed()) guess_.kept.back().format = head.declared[at].format;
    }
  }

  Layout LayOut(std::int64_t part) const {
    Layout layout = LayOutFields(HeadOf(part), guess_.schema, request_, IsFirst(part));
    layout.notes_words = !encoder_;
    layout.takes_gaps = !request_.schema || !request_.schema->fields.empty();
    return layout;
  }

  void StartPass() {
    pass_ = table_->StartPass(std::bind_front(&LabelledTable::LayOut, this));
    sides_.clear();
    // A pipe can be read only once, which is left to the loader.
    for (const Attribute& attribute : kOptionalAttributes) {
      std::error_code ignored;
      const bool in_file =
          attribute.measures && !Has(attribute.kind) &&
          std::filesystem::is_regular_file(request_.options.*attribute.source, ignored);
      if (FromAllRanks(comm_, in_file ? 1 : 0)[0] == 1)
        sides_.emplace_back(comm_, OpenTextAttribute, request_, attribute);
    }
  }

  // Weights and exposures have the same say in the coding from a file as from a column.
  void TakeSideAttributes(std::span<CellBlock> cells) {
    std::vector<std::int64_t> rows;
    for (const CellBlock& block : cells) rows.push_back(block.rows);
    for (AttributeStream& side : sides_) {
      const Attribute& attribute = side.attribute();
      if (OnAnyRank(comm_, cells[0].has[attribute])) continue;  // A column has the file's name.
      const auto values = side.NextRound(rows);
      for (std::size_t at = 0; at < cells.size(); ++at) {
        cells[at].attributes[attribute].assign(values[at].begin(), values[at].end());
        cells[at].has[attribute] = true;
      }
    }
  }

  void StartCounting() {
    constexpr double kShareToHold = 0.125;  // Of the memory. They are freed as the rows come.
    statistics_.assign(threads_, ColumnStatistics(guess_.schema));
    derivations_.emplace(guess_.schema, guess_.bins, threads_);
    slots_ = Slots(guess_.schema);
    plain_ = slots_.numbers > 0 && !Has(Field::Kind::kCategory) && !guess_.schema.has_derived() &&
             guess_.crosses.empty() && std::ranges::max(guess_.bins) == 0;
    held_ = HeldCells(plain_ ? 0 : kShareToHold * MemoryBudget(comm_));
    StartPass();
  }

  void StartCoding() {
    encoder_.emplace(guess_.schema, replays_ ? slots_ : Slots(guess_.schema), threads_,
                     request_.schema.has_value());
    if (replays_) return;
    held_ = HeldCells();
    StartPass();
  }

  RowBlock Count(CellBlock& cells, int thread) {
    statistics_[thread].Add(cells);
    derivations_->Add(cells, thread);
    const bool plain = plain_ && !cells.has_gaps && cells.wordy_slots.empty();
    return plain ? cells.AsRows(slots_.numbers) : RowBlock{};
  }

  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
  std::unique_ptr<Table> table_;
  Guess guess_;
  std::unique_ptr<Pass> pass_;
  std::vector<AttributeStream> sides_;
  std::vector<ColumnStatistics> statistics_;  // By thread.
  std::optional<DerivationTally> derivations_;
  Slots slots_{Schema()};  // Of the cells that were counted.
  bool plain_ = false;     // Whether counting gives rows.
  HeldCells held_;
  bool replays_ = false;
  std::int64_t retypings_ = 0;
  std::size_t empty_columns_ = 0;  // At the end, as far as counting has shown.
  std::optional<FeatureEncoder> encoder_;
  std::vector<RowBlock> blocks_;
};

}  // namespace

void Pass::TakeSummary(const SourceSummary& of_part, const std::string& path) {
  for (const std::string& notice : of_part.notices) {
    const std::size_t path_length = notice.starts_with(path) ? path.size() : 0;
    if (said_.insert(notice.substr(path_length)).second) summary_.notices.push_back(notice);
  }
  std::ranges::copy(of_part.warnings, std::back_inserter(summary_.warnings));
  summary_.bytes += of_part.bytes;
  for (const Attribute& attribute : kAttributes) summary_.has[attribute] |= of_part.has[attribute];
}

std::unique_ptr<RowSource> RowsOf(Comm& comm, const ReadRequest& request, int threads,
                                  std::unique_ptr<Table> table) {
  const DataOptions& options = request.options;
  Refuse(!request.schema && !options.features.empty(),
         request.path + ": --features does not apply to a table; leave columns out with --ignore");
  Refuse(!request.schema && options.drop_first && options.hash_bits,
         "--drop-first needs a feature for each category; leave out --hash-bits");
  if (!request.wants_returns())
    return std::make_unique<LabelledTable>(comm, request, threads, std::move(table));
  RefuseArrayOptions(request, "a table of returns");
  Refuse(!options.categorical.empty() || options.hash_bits,
         request.path + ": --categorical and --hash-bits do not apply to returns");
  Refuse(!(options.text + options.cross + options.bins + request.keep).empty(),
         request.path + ": --text, --cross, --bins and --keep do not apply to returns");
  return std::make_unique<ReturnsTable>(comm, request, std::move(table));
}

}  // namespace unisum::table
