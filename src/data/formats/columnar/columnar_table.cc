// Passes over parts of typed columns.
#include <fmt/core.h>

#include <algorithm>

#include "data/column_names.h"
#include "data/formats/columnar/agreed_columns.h"
#include "data/load/file_order.h"
#include "support/messages.h"
#include "support/refuse.h"

namespace unisum::columnar {
namespace {

using table::CellBlock;
using table::Layout;

// It keeps the last part open, as a part's head and its groups are read one after another.
class Shelf {
 public:
  explicit Shelf(OpenPart open) : open_(std::move(open)) {}

  Part& operator[](std::int64_t number) {
    if (!part_ || number != number_) part_ = open_(number);
    number_ = number;
    return *part_;
  }

 private:
  OpenPart open_;
  std::unique_ptr<Part> part_;
  std::int64_t number_ = 0;
};

bool IsRead(table::Role role) { return role < table::Role::kIgnored; }

// What is learnt of a part before its rows are read.
struct PartPlan {
  std::int64_t groups = 0;
  std::vector<std::string> notices;
  std::vector<std::string> warnings;
  AttributeSet has;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& groups& notices& warnings;
    for (const Attribute& attribute : kAttributes) archive& has[attribute];
  }
};

class ColumnarPass final : public table::Pass {
 public:
  ColumnarPass(Comm& comm, const ReadRequest& request, int threads, Shelf& parts,
               const AgreedColumns& first, table::LayOutPart lay_out)
      : comm_(comm),
        request_(request),
        parts_(parts),
        lay_out_(std::move(lay_out)),
        blocks_(threads),
        next_group_(comm.rank()) {
    std::vector<PartPlan> own;
    Together(comm, [&] {
      const Range share = unisum::Part(std::ssize(request.parts), comm.rank(), comm.size());
      for (std::int64_t part = share.begin; part < share.end; ++part) {
        const Layout layout = lay_out_(part);
        CheckTypes(part, layout, first);
        own.push_back({parts[part].groups(), layout.notices, layout.warnings, layout.Attributes()});
      }
    });
    for (std::size_t part = 0; const PartPlan& plan : AllConcatenated(comm, own)) {
      first_groups_.push_back(first_groups_.back() + plan.groups);
      TakeSummary({.notices = plan.notices, .warnings = plan.warnings, .has = plan.has},
                  request.parts[part++].path);
    }
  }

  std::span<CellBlock> NextRound() override {
    std::vector<Slice> slices;
    Share own;
    Together(comm_, [&] { own = Fetch(slices); });
    std::int64_t first_line = 0;
    bool any = false;
    for (int rank = 0; const Share& share : FromAllRanks(comm_, own)) {
      if (share.part != passed_.part && share.part != Share::kIdle) passed_ = {share.part, 0};
      if (rank++ == comm_.rank()) first_line = passed_.rows + 1;
      passed_.rows += share.rows;
      any |= share.part != Share::kIdle;
    }
    if (!any) {
      Finish();
      return {};
    }
    Together(comm_, [&] { Convert(slices, own, first_line); });
    return blocks_;
  }

  // A group that is under way counts as read, so that no forecast is too high.
  double progress() const override {
    return std::min(1.0,
                    static_cast<double>(next_group_) / static_cast<double>(first_groups_.back()));
  }

 private:
  // A rank's rows of a round.
  struct Share {
    static constexpr std::int64_t kIdle = -1;

    std::int64_t part = kIdle;
    std::int64_t rows = 0;
  };

  void CheckTypes(std::int64_t part, const Layout& layout, const AgreedColumns& first) const {
    const std::string& path = request_.parts[part].path;
    const std::vector<std::int64_t> paired =
        first.Paired(parts_[part].Columns(request_, /*sampled=*/false));
    for (std::size_t at = 0; at < layout.columns.size(); ++at) {
      const Type& type = parts_[part].types()[at];
      const table::Role role = layout.columns[at].role;
      const bool kept = std::ranges::count(layout.kept, at) > 0;
      if ((!IsRead(role) && !kept) || type.meaning == Type::Meaning::kNull) continue;
      const std::string subject =
          fmt::format("{}: {} holds {}", path, layout.NameOf(at), type.Family());
      if (const std::int64_t same = paired[at]; same != kNoFeature) {
        Refuse(first.families[same] != type.Family(), "{}, but in {} it holds {}", subject,
               request_.parts[first.witnesses[same]].path, first.families[same]);
      }
      Refuse(kept && (type.is_vector() || type.meaning == Type::Meaning::kOther),
             "{}, which --keep cannot write", subject);
      if (!IsRead(role)) continue;
      Refuse(!type.can_be_feature(), "{}, which cannot be a feature; leave it out with --ignore",
             subject);
      Refuse(type.is_vector() != (role == table::Role::kVector), "{}, {}", subject,
             type.is_vector() ? "which can only be features of their own"
                              : "but held vectors in training");
    }
  }

  void StartGroup() {
    const std::int64_t part =
        std::ranges::upper_bound(first_groups_, next_group_) - first_groups_.begin() - 1;
    if (part != part_) {
      readers_.clear();
      layout_ = lay_out_(part_ = part);
      for (std::size_t thread = 0; thread < blocks_.size(); ++thread)
        readers_.emplace_back(layout_);
    }
    std::vector<ColumnFile::Use> uses(layout_.columns.size());
    for (const std::size_t at : layout_.kept) uses[at] = ColumnFile::Use::kValues;
    std::int64_t width = 1;
    for (std::size_t at = 0; at < uses.size(); ++at) {
      const auto [role, slot, attributes] = layout_.columns[at];
      if (!IsRead(role)) continue;
      const bool has_words = role == table::Role::kWord || role == table::Role::kClass;
      uses[at] = has_words ? ColumnFile::Use::kCategories : ColumnFile::Use::kValues;
      constexpr std::int64_t kUsualEntries = 256;  // Of a text, or of a wide and so sparse vector.
      width += role == table::Role::kProse    ? kUsualEntries
               : role == table::Role::kVector ? std::min(layout_.widths[slot], 4 * kUsualEntries)
                                              : 1;
    }
    const auto threads = static_cast<int>(blocks_.size());
    batch_rows_ = threads * std::max<std::int64_t>(request_.block_bytes / (4 * width), 1);
    parts_[part_].Start(next_group_ - first_groups_[part_], uses, batch_rows_, threads);
    next_group_ += comm_.size();
    in_group_ = true;
  }

  // File order is by rank within a round, so each of several must give its group whole.
  Share Fetch(std::vector<Slice>& slices) {
    if (!in_group_ && next_group_ >= first_groups_.back()) return {};
    if (!in_group_) StartGroup();
    const std::int64_t most = comm_.size() > 1 ? INT64_MAX : batch_rows_;
    Share share{part_, 0};
    while (in_group_ && share.rows < most) {
      if (unread_.rows.size() == 0) {
        unread_.arrays = parts_[part_].Next();
        in_group_ = unread_.arrays != nullptr;
        unread_.rows = {0, in_group_ ? unread_.arrays->batch.data->length : 0};
      }
      const std::int64_t count = std::min(most - share.rows, unread_.rows.size());
      if (count > 0)
        slices.push_back({unread_.arrays, {unread_.rows.begin, unread_.rows.begin + count}});
      unread_.rows.begin += count;
      share.rows += count;
    }
    return share;
  }

  // The slices' rows within a range of them all.
  static std::vector<Slice> Within(std::span<const Slice> slices, Range wanted) {
    std::vector<Slice> within;
    for (const auto& [arrays, rows] : slices) {
      const Range both{rows.begin + std::max<std::int64_t>(wanted.begin, 0),
                       rows.begin + std::min(wanted.end, rows.size())};
      if (both.size() > 0) within.push_back({arrays, both});
      wanted = {wanted.begin - rows.size(), wanted.end - rows.size()};
    }
    return within;
  }

  void Convert(std::span<const Slice> slices, const Share& share, std::int64_t first_line) {
    if (share.part == Share::kIdle) return blocks_.assign(blocks_.size(), {});
    const auto threads = static_cast<int>(blocks_.size());
    std::vector<SliceReader::Outcome> outcomes(threads);
    parts_[part_].Reading([&] {
      InParallel(threads, [&](int thread) {
        const Range rows = unisum::Part(share.rows, thread, threads);
        outcomes[thread] =
            readers_[thread].Read(Within(slices, rows), first_line + rows.begin, blocks_[thread]);
        blocks_[thread].part = part_;
      });
    });
    for (const SliceReader::Outcome& outcome : outcomes) {
      Refuse(!outcome.fault.empty(), "{}:{}: {}", request_.parts[part_].path, outcome.fault_line,
             outcome.fault);
      bytes_ += outcome.bytes;
      unlabelled_ += outcome.unlabelled;
      if (outcome.unlabelled > 0)
        first_unlabelled_ = std::min(first_unlabelled_, {part_, outcome.first_unlabelled});
    }
  }

  void Finish() {
    SourceSummary summary{.bytes = std::max(SumOverRanks(comm_, bytes_), request_.bytes())};
    const auto [part, row] = std::ranges::min(FromAllRanks(comm_, first_unlabelled_));
    if (const std::int64_t count = SumOverRanks(comm_, unlabelled_); count > 0) {
      summary.warnings.push_back(fmt::format(
          "{}: left out the rows that have no label: {}, the first in row {}{}", request_.path,
          count, row, request_.parts.size() > 1 ? " of " + request_.parts[part].path : ""));
    }
    TakeSummary(summary, request_.path);
  }

  Comm& comm_;
  const ReadRequest& request_;
  Shelf& parts_;
  table::LayOutPart lay_out_;
  std::vector<std::int64_t> first_groups_ = {0};  // Of each part, among those of all.
  std::vector<CellBlock> blocks_;
  Share passed_;  // By all ranks, of the last part that any has reached.

  // This rank's.
  std::int64_t next_group_;
  std::int64_t part_ = Share::kIdle;
  Layout layout_;
  std::vector<SliceReader> readers_;
  std::int64_t batch_rows_ = 0;
  bool in_group_ = false;
  Slice unread_;
  std::int64_t bytes_ = 0;
  std::int64_t unlabelled_ = 0;
  std::array<std::int64_t, 2> first_unlabelled_ = {INT64_MAX, 0};  // Its part and row.
};

class ColumnarTable final : public table::Table {
 public:
  ColumnarTable(Comm& comm, const ReadRequest& request, int threads, OpenPart open)
      : comm_(comm),
        request_(request),
        threads_(threads),
        parts_(std::move(open)),
        columns_(AgreedColumns::Of(comm, request,
                                   [&](std::int64_t part) -> Part& { return parts_[part]; })) {}

  table::Head HeadOf(std::int64_t part, const table::Hints& /*hints*/) override {
    return {request_.parts[part].path, request_,
            part == 0 ? columns_.declared
                      : parts_[part].Columns(request_, /*sampled=*/request_.wants_returns())};
  }
  std::unique_ptr<table::Pass> StartPass(table::LayOutPart lay_out) override {
    return std::make_unique<ColumnarPass>(comm_, request_, threads_, parts_, columns_,
                                          std::move(lay_out));
  }
  const char* place() const override { return "in row"; }

 private:
  Comm& comm_;
  const ReadRequest& request_;
  int threads_;
  Shelf parts_;
  AgreedColumns columns_;
};

}  // namespace

std::unique_ptr<table::Table> MakeTable(Comm& comm, const ReadRequest& request, int threads,
                                        OpenPart open) {
  return std::make_unique<ColumnarTable>(comm, request, threads, std::move(open));
}

}  // namespace unisum::columnar
