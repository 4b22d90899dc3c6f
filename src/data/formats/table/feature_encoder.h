// From cells to features.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "data/formats/row_source.h"
#include "data/formats/table/oddities.h"
#include "data/sparse_rows.h"
#include "data/text/tf_idf.h"
#include "support/threads.h"

namespace unisum::table {

class FeatureEncoder {
 public:
  // The schema must outlive the encoder, and `slots` say where the blocks have its fields. New rows
  // may spell a category a little differently.
  FeatureEncoder(const Schema& schema, Slots slots, int threads, bool new_rows);

  // The rows borrow from the block and the thread's workspace. Threads may work side by side.
  RowBlock Code(CellBlock& block, int thread);

  // Of all threads.
  Oddities oddities() const;

 private:
  static constexpr Column kNone = UINT32_MAX;

  // Numbers, categories, bins and crosses have at most one entry a row. These are worked out field
  // by field for a tile of rows, and then gathered row by row.
  struct Tile {
    std::vector<Column> places;  // Among the field's features, or kNone.
    std::vector<double> values;
    std::vector<std::uint64_t> hashes;  // Of a category that is hashed; otherwise of the place.
  };

  struct Category {
    enum class Match : std::uint8_t { kExact, kMissing, kRespelled, kUnseen };

    Column place = kNone;
    Match match = Match::kExact;
    std::uint64_t hash = 0;
  };

  // A field that gives features.
  struct Source {
    std::size_t field = 0;
    Field::Kind kind = Field::Kind::kNumber;
    bool hashed = false;
    std::int64_t slot = 0;
    Column first_feature = 0;
    std::int64_t start = 0;  // Of its rows in a tile.
    std::uint64_t seed = 0;
    WordMap categories;
    std::unordered_multimap<std::string, Column> loose_categories;
    std::unique_ptr<const TfIdf> text;
  };

  struct alignas(64) Workspace {
    SparseRows rows;
    // For the block at hand, by slot and code.
    std::vector<std::vector<Category>> categories;
    std::vector<std::vector<std::uint32_t>> words;
    Tile tile;
    std::vector<std::pair<Column, double>> buckets;
    hwy::Sorter sorter;
    Oddities oddities;
  };

  void FillGaps(CellBlock& block, Oddities& oddities) const;
  // Returns how many entries the block's rows can have.
  std::int64_t LookUpWords(const CellBlock& block, Workspace& workspace) const;
  Category Match(const Source& source, std::string_view word) const;
  void NoteMatch(const Source& source, const CellBlock& block, std::int64_t row,
                 Workspace& workspace) const;
  void TakeCategories(const Source& source, const CellBlock& block, Range rows,
                      Workspace& workspace) const;
  void TakeNumbers(const Source& source, const CellBlock& block, Range rows,
                   Workspace& workspace) const;
  void TakeBins(const Source& source, const CellBlock& block, Range rows,
                Workspace& workspace) const;
  void TakeCross(const Source& source, const CellBlock& block, Range rows,
                 Workspace& workspace) const;
  // These write from `end` on, and return the new end.
  std::int64_t WriteMany(const Source& source, const CellBlock& block, std::int64_t row,
                         std::int64_t end, Workspace& workspace) const;
  static std::int64_t WriteBuckets(std::int64_t end, Workspace& workspace);
  void CodeTile(const CellBlock& block, Range rows, Workspace& workspace) const;
  void Gather(const CellBlock& block, Range rows, Workspace& workspace) const;

  const Schema& schema_;
  Slots slots_;
  std::vector<Source> sources_;
  std::int64_t tile_rows_ = 0;
  Column first_bucket_ = 0;
  bool all_numbers_ = false;  // If so, the blocks' numbers are the features.
  bool all_ones_ = false;
  std::vector<Workspace> workspaces_;
};

}  // namespace unisum::table
