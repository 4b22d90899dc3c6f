// What a format supplies. Numbering, dealing and packing the rows is common to all: see load.h.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "data/input_limits.h"
#include "data/kept_cells.h"
#include "data/row_attributes.h"
#include "data/schema.h"
#include "kernels/matrix_view.h"
#include "unisum/options.h"

namespace unisum {

// One file of an input.
struct InputPart {
  std::string path;
  std::int64_t size = 0;
  bool verbatim = true;  // Neither compressed nor in need of transcoding.
  std::string encoding;  // By iconv's name; empty to go by the contents.
  std::vector<std::pair<std::string, std::string>> keys;  // From its key=value folders.
};

struct ReadRequest {
  std::string path;  // A file, a directory or a pattern.
  DataOptions options;
  std::optional<Schema> schema;  // Of the training data, when reading new rows for a model.
  std::vector<Class> classes;    // Likewise, if they are known.

  std::int64_t block_bytes = std::int64_t{2} << 20;  // About what a thread takes on at a time.
  std::int64_t large_input_bytes = kLargeInputBytes;

  std::vector<InputPart> parts;  // The files that are not empty, in order. ReadShard finds them.
  std::string keep;              // Columns whose cells are to come with the rows.

  std::int64_t bytes() const {
    std::int64_t sum = 0;
    for (const InputPart& part : parts) sum += part.size;
    return sum;
  }
  const std::string& problem() const { return schema ? schema->problem : options.problem; }
  bool wants_returns() const { return problem() == "mean-variance"; }
  bool wants_transitions() const { return problem() == "policy-evaluation"; }
};

// Consecutive rows, borrowed. Values are finite, and a sparse block stores no zeros. Only a table
// has NaN, for a missing number, and that must go before loading: see returns.h.
struct RowBlock {
  MatrixView matrix;
  AttributeViews attributes;
  std::span<const std::string_view> spellings;  // Of the labels; empty if they were not text.
  std::span<const std::int64_t> lines;          // On which the rows start; may be empty.
  std::int64_t part = 0;                        // The one that those lines are in.
  const KeptCells* kept = nullptr;
};

// The same on every rank.
struct SourceSummary {
  Schema schema;
  Column first_index = 0;  // What the sparse blocks called the first feature.
  std::int64_t bytes = 0;  // Without compression.
  bool single_precision = false;
  std::int64_t dropped_values = 0;
  std::vector<Class> class_names;  // Spellings that the file keeps apart from its labels.
  std::vector<std::string> notices;
  std::vector<std::string> warnings;
  bool text_labels = false;
  AttributeSet has = kLabelsAlone;  // Those that the blocks had.
};

// The calls that are not const are collective, and throw the same error on every rank.
class RowSource {
 public:
  virtual ~RowSource() = default;

  // Whether reading twice is a fair price for not holding the rows while they are surveyed.
  virtual bool cheap_to_reread() const { return false; }
  // A lower bound on the summary's bytes; 0 for an input that can be read only once.
  virtual std::int64_t known_bytes() const { return 0; }
  // The share of the input that has been read; 0 if that is not known.
  virtual double progress() const { return 0; }

  // Of rows for a model: what the sparse blocks call its first feature, and the kept columns.
  virtual Column first_index() const { return 0; }
  virtual std::vector<KeptColumn> kept_columns() const { return {}; }

  // The next blocks, valid until the next call; none at the end. Every rank gets equally many, at
  // most one for each thread, and some may have no rows. File order is by rank, then by block.
  virtual std::span<const RowBlock> NextRound() = 0;
  // After the last round. A source that has learnt only now how its rows are to be read goes back
  // to its start and returns true; the rows so far are then void.
  virtual bool StartsOver() { return false; }
  // After that.
  virtual SourceSummary Summarise() = 0;
};

}  // namespace unisum
