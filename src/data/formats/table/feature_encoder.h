// From cells to features.
#pragma once

#include <cstdint>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "data/formats/row_source.h"
#include "data/formats/table/column_statistics.h"
#include "data/sparse_rows.h"
#include "support/communicator.h"

namespace unisum::table {

class FeatureEncoder {
 public:
  // The schema must outlive the encoder. New rows may spell a category a little differently.
  FeatureEncoder(const Schema& schema, int threads, bool new_rows);

  // The rows borrow from the block and the thread's workspace. Threads may work side by side.
  RowBlock Code(CellBlock& block, int thread);

  // Collective: says what was missing, and what training never saw.
  void Report(Comm& comm, const std::string& path, SourceSummary& summary) const;

  // A block's numbers as they are.
  static RowBlock Numbers(const CellBlock& block, std::int64_t width);

 private:
  static constexpr Column kReference = UINT32_MAX;  // In the place of a feature.

  // A field that gives features.
  struct Source {
    std::size_t field = 0;
    bool is_number = true;
    std::int64_t slot = 0;
    Column first_feature = 0;
    std::uint64_t seed = 0;
    std::unordered_map<std::string_view, Column> categories;
    std::unordered_multimap<std::string, Column> loose_categories;
  };

  // By source.
  struct Oddities {
    std::vector<std::int64_t> missing;
    std::vector<std::int64_t> unseen;
    std::vector<std::int64_t> respelled;
    Sighting first_unseen;
    Sighting first_respelled;
    bool has_legacy_text = false;

    void Merge(const Oddities& other);

    void serialize(auto& archive, unsigned /*version*/) {
      archive& missing& unseen& respelled& first_unseen& first_respelled& has_legacy_text;
    }
  };

  struct alignas(64) Workspace {
    SparseRows rows;
    std::vector<Column> buckets;
    Oddities oddities;
  };

  void FillGaps(CellBlock& block, Oddities& oddities) const;
  void CodeRow(const CellBlock& block, std::int64_t row, Workspace& workspace) const;

  const Schema& schema_;
  Slots slots_;
  std::vector<Source> sources_;
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum::table
