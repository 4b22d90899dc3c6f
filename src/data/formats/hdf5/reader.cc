// HDF5 data sets. Ranks take turns at runs of rows, so each run is read by one.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "data/formats/formats.h"
#include "data/formats/hdf5/layout.h"
#include "data/formats/hdf5/part.h"
#include "data/load/memory_budget.h"
#include "support/messages.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace layout = hdf5_layout;

// A rank holds no more than this many blocks' worth of rows at a time, however many its threads.
constexpr std::int64_t kBlocksInFlight = 4;

// What all ranks are told of a part by the one that looked at it.
struct PartPlan {
  SourceSummary summary;
  bool sparse = false;
  std::int64_t rows = 0;
  std::int64_t block_rows = 1;
  std::int64_t most_threads = 1;

  // A chunk is decompressed whole for every read that touches it, so blocks are made of whole
  // chunks, unless one would take more than `spare_bytes`.
  void SizeBlocks(const Hdf5Matrix::Facts& facts, std::int64_t block_bytes,
                  std::int64_t spare_bytes) {
    const std::int64_t row_bytes = facts.buffer_bytes_per_row + 16;  // With a label and an offset.
    const std::int64_t usual = std::max<std::int64_t>(block_bytes / 2 / row_bytes, 1);
    const std::int64_t in_flight = 2 * kBlocksInFlight * usual;
    const std::int64_t chunks = std::max<std::int64_t>(usual / facts.chunk_rows, 1);
    block_rows = std::min(chunks * facts.chunk_rows, std::max(in_flight, spare_bytes / row_bytes));
    most_threads = std::max<std::int64_t>(in_flight / block_rows, 1);
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& summary.schema& summary.bytes& summary.single_precision& summary.class_names;
    archive& summary.notices& summary.warnings& summary
        .text_labels& sparse& rows& block_rows& most_threads;
  }
};

// A small file can declare a vast array, whose mere survey would take days. No real one shrinks
// so much when it is held sparse.
void RequireMemoryForShape(const Comm& comm, const std::string& path,
                           const Hdf5Matrix::Facts& facts) {
  constexpr double kMostShrinkage = 100;
  const double cells = facts.sparse ? 0 : static_cast<double>(facts.columns);
  const double rows = static_cast<double>(facts.rows) / comm.size();
  if (rows * (kBytesPerRow + cells / kMostShrinkage) > MemoryBudget(comm)) {
    FailForMemory(comm, path, rows * (kBytesPerRow + cells));
  }
}

// Collective.
std::vector<PartPlan> PlanParts(Comm& comm, const ReadRequest& request) {
  std::vector<PartPlan> mine;
  Together(comm, [&] {
    const std::int64_t spare_bytes = MemoryLimit() / 8 * comm.hosts() / comm.size();
    for (const InputPart& file : Part(std::span(request.parts), comm.rank(), comm.size())) {
      const Hdf5Part part(request, file.path);
      RequireMemoryForShape(comm, file.path, part.facts());
      mine.push_back({part.summary(), part.facts().sparse, part.facts().rows});
      mine.back().SizeBlocks(part.facts(), request.block_bytes, spare_bytes);
    }
  });
  return AllConcatenated(comm, mine);
}

// The widest part sets the width, and only sparse ones may fall short of it.
SourceSummary JoinSummaries(const std::vector<InputPart>& parts,
                            const std::vector<PartPlan>& plans) {
  const auto width = [](const PartPlan& plan) {
    return plan.rows > 0 ? plan.summary.schema.features : -1;
  };
  const auto widest = std::ranges::max_element(plans, {}, width);
  const std::string& widest_path = parts[widest - plans.begin()].path;
  SourceSummary whole{.schema = widest->summary.schema, .single_precision = true};
  std::set<double> named;
  for (std::size_t at = 0; at < plans.size(); ++at) {
    if (plans[at].rows == 0) continue;
    const SourceSummary& one = plans[at].summary;
    if (!plans[at].sparse && one.schema.features != whole.schema.features) {
      throw InputError(fmt::format("{}: the rows have {} features, but those of {} have {}",
                                   parts[at].path, one.schema.features, widest_path,
                                   whole.schema.features));
    }
    if ((one.schema.has_derived() || whole.schema.has_derived()) &&
        !one.schema.CodesLike(whole.schema)) {
      throw InputError(fmt::format(
          "{}: was converted with other words, bins or crosses than {}; convert all parts as one",
          parts[at].path, widest_path));
    }
    const bool same_base = one.schema.index_base == whole.schema.index_base;
    if (!same_base || one.schema.feature_names != whole.schema.feature_names) {
      throw InputError(fmt::format("{}: {} differs from that of {}", parts[at].path,
                                   same_base ? layout::kFeatureNames : layout::kIndexBase,
                                   widest_path));
    }
    if (one.text_labels != widest->summary.text_labels) {
      throw InputError(fmt::format("{}: the labels are {}, unlike those of {}", parts[at].path,
                                   one.text_labels ? "text" : "numbers", widest_path));
    }
    if (one.text_labels && one.class_names != widest->summary.class_names) {
      throw InputError(fmt::format("{}: {} differs from that of {}; convert the parts together",
                                   parts[at].path, layout::kClassNames, widest_path));
    }
    whole.text_labels |= one.text_labels;
    whole.bytes += one.bytes;
    whole.single_precision &= one.single_precision;
    std::ranges::copy(one.notices, std::back_inserter(whole.notices));
    if (whole.warnings.empty()) whole.warnings = one.warnings;
    for (const Class& name : one.class_names) {
      if (named.insert(name.value).second) whole.class_names.push_back(name);
    }
  }
  return whole;
}

class Hdf5Source final : public RowSource {
 public:
  Hdf5Source(Comm& comm, const ReadRequest& request, int threads)
      : comm_(comm),
        request_(request),
        plans_(PlanParts(comm, request)),
        summary_(JoinSummaries(request.parts, plans_)) {
    std::int64_t workspaces = threads;
    for (const PartPlan& plan : plans_) workspaces = std::min(workspaces, plan.most_threads);
    workspaces_.resize(workspaces);
    blocks_.resize(workspaces);
  }

  bool cheap_to_reread() const override { return true; }
  double progress() const override {
    auto done = static_cast<double>(next_row_);
    double all = 0;
    for (std::size_t part = 0; part < plans_.size(); ++part) {
      all += static_cast<double>(plans_[part].rows);
      if (part < next_part_) done += static_cast<double>(plans_[part].rows);
    }
    return done / all;
  }

  // The library reads for one thread at a time, so the blocks are read one after another.
  std::span<const RowBlock> NextRound() override {
    const std::vector<Run> round = PlanRound();
    if (round.empty()) return {};
    const auto mine = Part(std::span(round), comm_.rank(), comm_.size());
    Together(comm_, [&] {
      std::ranges::fill(blocks_, RowBlock{});
      for (std::size_t thread = 0; thread < mine.size(); ++thread) {
        blocks_[thread] = Opened(mine[thread].part).Read(mine[thread].rows, workspaces_[thread]);
      }
    });
    return blocks_;
  }

  SourceSummary Summarise() override {
    std::int64_t dropped = 0;
    for (const Hdf5Part::Workspace& workspace : workspaces_)
      dropped += workspace.features.dropped_values;
    summary_.dropped_values = SumOverRanks(comm_, dropped);
    return summary_;
  }

 private:
  struct Run {
    std::size_t part = 0;
    Range rows;
  };

  // The blocks of all ranks.
  std::vector<Run> PlanRound() {
    std::vector<Run> round;
    while (round.size() < workspaces_.size() * comm_.size() && next_part_ < plans_.size()) {
      const PartPlan& plan = plans_[next_part_];
      const Range rows{next_row_, std::min(next_row_ + plan.block_rows, plan.rows)};
      if (rows.size() > 0) round.push_back({next_part_, rows});
      next_row_ = rows.end < plan.rows ? rows.end : 0;
      if (next_row_ == 0) ++next_part_;
    }
    return round;
  }

  const Hdf5Part& Opened(std::size_t part) {
    if (!open_ || open_part_ != part) {
      open_ = std::make_unique<Hdf5Part>(request_, request_.parts[part].path);
      open_part_ = part;
    }
    return *open_;
  }

  Comm& comm_;
  const ReadRequest& request_;
  std::vector<PartPlan> plans_;
  SourceSummary summary_;
  std::size_t next_part_ = 0;
  std::int64_t next_row_ = 0;
  std::unique_ptr<Hdf5Part> open_;
  std::size_t open_part_ = 0;
  std::vector<Hdf5Part::Workspace> workspaces_;
  std::vector<RowBlock> blocks_;
};

}  // namespace

// The signature may follow a block of the writer's own, as in MATLAB's files, so the library looks.
// Starting it takes a few milliseconds, which plain text need not pay.
bool LooksLikeHdf5(const ReadRequest& request, std::string_view head) {
  return head.find('\0') != std::string_view::npos && hdf5::IsHdf5(request.path);
}

std::unique_ptr<RowSource> OpenHdf5(Comm& comm, const ReadRequest& request, int threads) {
  return std::make_unique<Hdf5Source>(comm, request, threads);
}

}  // namespace unisum
