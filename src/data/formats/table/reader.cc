// Delimited tables: CSV, TSV and their kin.
#include <algorithm>
#include <boost/serialization/library_version_type.hpp>  // set.hpp forgets it.
#include <boost/serialization/set.hpp>
#include <boost/serialization/unordered_set.hpp>
#include <filesystem>
#include <iterator>
#include <optional>

#include "data/formats/formats.h"
#include "data/formats/table/detection/column_roles.h"
#include "data/formats/table/feature_encoder.h"
#include "data/formats/table/multi_part_table.h"
#include "data/load/attribute_stream.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace table {
namespace {

class ReturnsTable final : public RowSource {
 public:
  ReturnsTable(Comm& comm, const ReadRequest& request, int threads)
      : request_(request),
        table_(comm, request, threads, std::bind_front(&ReturnsTable::LayOut, this)) {
    OnCoordinator(comm, [&] {
      schema_ = request.schema ? *request.schema : SchemaOfReturns(HeadOf(0), request.options);
    });
    BroadcastMessage(comm, schema_);
  }

  double progress() const override { return table_.progress(); }

  std::span<const RowBlock> NextRound() override {
    blocks_.clear();
    for (const CellBlock& cells : table_.NextRound())
      blocks_.push_back(FeatureEncoder::Numbers(cells, schema_.features));
    return blocks_;
  }

  // It claims no bytes, so that returns are never rounded.
  SourceSummary Summarise() override {
    return {.schema = schema_,
            .notices = table_.summary().notices,
            .warnings = table_.summary().warnings};
  }

 private:
  Head HeadOf(std::int64_t part) const {
    return {request_.parts[part], request_, {request_.options.header}};
  }
  Layout LayOut(std::int64_t part) const {
    return LayOutReturns(HeadOf(part), schema_, request_.options);
  }

  const ReadRequest& request_;
  Schema schema_;
  MultiPartTable table_;
  std::vector<RowBlock> blocks_;
};

// Training data are counted before they can be coded. That pass gives rows too, in the hope that
// they are all plain numbers, so that such a table is read only once.
class LabelledTable final : public RowSource {
 public:
  LabelledTable(Comm& comm, const ReadRequest& request, int threads)
      : comm_(comm), request_(request), threads_(threads) {
    AgreeOnFields();
    request.schema ? StartCoding() : StartCounting();
  }

  std::int64_t known_bytes() const override { return request_.bytes(); }
  double progress() const override { return table_->progress(); }

  std::span<const RowBlock> NextRound() override {
    const std::span<CellBlock> cells = table_->NextRound();
    blocks_.assign(cells.size(), {});
    if (!cells.empty()) TakeSideAttributes(cells);
    const auto take = [&](int thread) {
      blocks_[thread] =
          encoder_ ? encoder_->Code(cells[thread], thread) : Count(cells[thread], thread);
    };
    if (!cells.empty()) Together(comm_, [&] { InParallel(threads_, take); });
    return blocks_;
  }

  bool StartsOver() override {
    if (encoder_) return false;
    for (int thread = 1; thread < threads_; ++thread) statistics_[0].Merge(statistics_[thread]);
    statistics_.resize(1);
    if (comm_.size() > 1) statistics_ = AllGatherMessages(comm_, statistics_[0]);
    ColumnStatistics statistics = std::move(statistics_[0]);
    for (int rank = 1; rank < comm_.size(); ++rank) statistics.Merge(statistics_[rank]);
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
    Settle(statistics, request_, guess_);
    if (plain_width_ > 0 && !statistics.needs_coding()) return false;
    StartCoding();
    return true;
  }

  SourceSummary Summarise() override {
    SourceSummary summary = table_->summary();
    summary.schema = request_.schema.value_or(guess_.schema);
    summary.text_labels = Has(Field::Kind::kClass);
    std::ranges::copy(guess_.notices, std::back_inserter(summary.notices));
    std::ranges::copy(guess_.warnings, std::back_inserter(summary.warnings));
    if (encoder_) encoder_->Report(comm_, request_.path, summary);
    return summary;
  }

 private:
  bool Has(Field::Kind kind) const {
    return std::ranges::count(guess_.schema.fields, kind, &Field::kind) > 0;
  }
  bool IsFirst(std::int64_t part) const { return part == 0 && !request_.schema; }

  Head HeadOf(std::int64_t part) const {
    return {request_.parts[part], request_,
            HintsFor(request_.options, IsFirst(part) ? nullptr : &guess_.schema)};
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
  }

  Layout LayOut(std::int64_t part) const {
    Layout layout = LayOutFields(HeadOf(part), guess_.schema, request_, IsFirst(part));
    layout.notes_words = !encoder_;
    layout.takes_gaps = !request_.schema || !request_.schema->fields.empty();
    return layout;
  }

  void StartPass() {
    table_.emplace(comm_, request_, threads_, std::bind_front(&LabelledTable::LayOut, this));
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
        std::ranges::copy(values[at], cells[at].attributes[attribute].begin());
        cells[at].has[attribute] = true;
      }
    }
  }

  void StartCounting() {
    statistics_.assign(threads_, ColumnStatistics(guess_.schema));
    plain_width_ = Has(Field::Kind::kCategory) ? 0 : Slots(guess_.schema).numbers;
    StartPass();
  }

  void StartCoding() {
    encoder_.emplace(guess_.schema, threads_, request_.schema.has_value());
    StartPass();
  }

  RowBlock Count(const CellBlock& cells, int thread) {
    statistics_[thread].Add(cells);
    const bool plain = plain_width_ > 0 && !cells.has_gaps && cells.wordy_slots.empty();
    return plain ? FeatureEncoder::Numbers(cells, plain_width_) : RowBlock{};
  }

  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
  Guess guess_;
  std::optional<MultiPartTable> table_;
  std::vector<AttributeStream> sides_;
  std::vector<ColumnStatistics> statistics_;  // By thread.
  std::int64_t plain_width_ = 0;  // Of the rows that counting gives; 0 if it gives none.
  std::int64_t retypings_ = 0;
  std::size_t empty_columns_ = 0;  // At the end, as far as counting has shown.
  std::optional<FeatureEncoder> encoder_;
  std::vector<RowBlock> blocks_;
};

}  // namespace
}  // namespace table

std::unique_ptr<RowSource> OpenTable(Comm& comm, const ReadRequest& request, int threads) {
  const DataOptions& options = request.options;
  Refuse(!request.schema && !options.features.empty(),
         request.path + ": --features does not apply to a table; leave columns out with --ignore");
  Refuse(!request.schema && options.drop_first && options.hash_bits,
         "--drop-first needs a feature for each category; leave out --hash-bits");
  if (!request.wants_returns())
    return std::make_unique<table::LabelledTable>(comm, request, threads);
  RefuseArrayOptions(request, "a table of returns");
  Refuse(!options.categorical.empty() || options.hash_bits,
         request.path + ": --categorical and --hash-bits do not apply to returns");
  return std::make_unique<table::ReturnsTable>(comm, request, threads);
}

}  // namespace unisum
