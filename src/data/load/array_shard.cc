#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "data/column_names.h"
#include "data/load/attributes.h"
#include "data/load/class_tally.h"
#include "data/load/load.h"
#include "data/load/matrix_statistics.h"
#include "data/sparse_rows.h"
#include "data/text_classes.h"
#include "data/value_types.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace {

MatrixView ViewOfArrays(const Arrays& arrays) {
  constexpr std::array kTypes = {ValueType::kDouble, ValueType::kFloat, ValueType::kByte};
  MatrixView matrix{
      .rows = arrays.rows, .columns = arrays.features, .type = kTypes[arrays.values.index()]};
  const std::int64_t widest = WidestTrainable(/*sparse=*/!arrays.offsets.empty());
  Refuse(
      matrix.rows < 0 || matrix.rows > UINT32_MAX || matrix.columns < 0 || matrix.columns > widest,
      "X: {} x {} is past the limits of {} rows a rank and {} features", matrix.rows,
      matrix.columns, UINT32_MAX, widest);
  if (!arrays.offsets.empty()) {
    Refuse(
        std::ssize(arrays.offsets) != arrays.rows + 1 || arrays.offsets.front() != 0 ||
            arrays.offsets.back() != std::ssize(arrays.indices) ||
            !std::ranges::is_sorted(arrays.offsets),
        "X: the offsets must rise from 0 to the number of indices, and be one more than the rows");
    Refuse(matrix.type == ValueType::kByte, "X: sparse rows must hold floats or doubles");
    matrix.offsets = arrays.offsets.data();
    matrix.indices = arrays.indices.data();
  }
  std::visit(
      [&](auto values) {
        Refuse(std::ssize(values) != matrix.stored_values(),
               "X: there are {} values, but the shape needs {}", values.size(),
               matrix.stored_values());
        matrix.values = values.data();
      },
      arrays.values);
  return matrix;
}

// Adding 1 to an exponent of all ones carries into the sign. Unlike isfinite, that vectorises.
template <class Real>
bool AllFinite(std::span<const Real> values) {
  using Bits = std::conditional_t<sizeof(Real) == 8, std::uint64_t, std::uint32_t>;
  constexpr auto kExponent = std::bit_cast<Bits>(std::numeric_limits<Real>::infinity());
  constexpr auto kOne = std::bit_cast<Bits>(std::numeric_limits<Real>::min());
  Bits carries = 0;
  for (const Real value : values) carries |= (std::bit_cast<Bits>(value) & kExponent) + kOne;
  return carries <= std::numeric_limits<Bits>::max() / 2;
}

bool RiseWithin(std::span<const Column> indices, std::int64_t columns) {
  int falls = 0;
  for (std::size_t at = 1; at < indices.size(); ++at)
    falls |= indices[at] <= indices[at - 1] ? 1 : 0;
  return falls == 0 && (indices.empty() || indices.back() < columns);
}

[[noreturn]] void RefuseRow(const std::string& array, std::int64_t row, const std::string& cause) {
  throw InputError(fmt::format("{}: row {} (counting from 0) {}", array, row, cause));
}

std::string NotFinite(double value) {
  return fmt::format("holds {}, not a finite number",
                     std::isnan(value) ? "NaN" : fmt::to_string(value));
}

void CheckFeatures(const MatrixView& matrix, Range rows) {
  for (std::int64_t row = rows.begin; row < rows.end; ++row) {
    const std::int64_t first = RowStart(matrix, row);
    const std::size_t count = RowStart(matrix, row + 1) - first;
    if (matrix.sparse() && !RiseWithin({matrix.indices + first, count}, matrix.columns))
      RefuseRow("X", row, "has indices that do not rise, or are past the last feature");
    const auto check = [&]<class Real>(const Real* values) {
      const std::span entries(values + first, count);
      if (AllFinite(entries)) return;
      RefuseRow(
          "X", row,
          NotFinite(*std::ranges::find_if(entries, [](Real x) { return !std::isfinite(x); })));
    };
    if (matrix.type == ValueType::kFloat) check(static_cast<const float*>(matrix.values));
    if (matrix.type == ValueType::kDouble) check(static_cast<const double*>(matrix.values));
  }
}

void CheckAttribute(const Attribute& attribute, std::span<const double> values, std::int64_t rows) {
  const std::string plural = attribute.name + std::string("s");
  Refuse(std::ssize(values) != rows, "there are {} {} for {} rows", values.size(), plural, rows);
  for (std::int64_t row = 0; row < rows; ++row) {
    if (!attribute.Admits(values[row]))
      RefuseRow(&attribute == &kLabelAttribute ? "y" : "the " + plural, row,
                NotFinite(values[row]) + attribute.range());
  }
}

// One round, in which each rank supplies its rows.
class MemorySource final : public RowSource {
 public:
  MemorySource(const RowBlock& own, const AttributeSet& has)
      : summary_{.schema = {.features = own.matrix.columns}, .has = has}, block_(own) {
    if (!own.matrix.sparse()) return;
    rows_.Reset(own.matrix.stored_values());  // A block may store no zeros.
    for (std::int64_t row = 0; row < own.matrix.rows; ++row) {
      std::int64_t end = rows_.entries();
      ForEachEntry(own.matrix, row, [&](Column column, double value) {
        rows_.indices()[end] = column;
        rows_.values()[end++] = value;
      });
      rows_.FilterAndEndRow(end, 0, own.matrix.columns);
    }
    block_.matrix = rows_.View();
  }

  std::span<const RowBlock> NextRound() override { return {&block_, std::exchange(rounds_, 0)}; }
  SourceSummary Summarise() override { return summary_; }

 private:
  SourceSummary summary_;
  SparseRows rows_;
  RowBlock block_;
  std::size_t rounds_ = 1;
};

Shard Borrowed(const RowBlock& block, const AttributeSet& has) {
  ClassTally tally;
  tally.Add(block, 0);
  Shard shard;
  shard.schema.features = block.matrix.columns;
  shard.total_rows = block.matrix.rows;
  shard.total_values = block.matrix.stored_values();
  shard.classes = tally.Classes({});
  shard.has = has;
  shard.far_columns = MatrixStatistics::FarColumnsOf(block.matrix);
  shard.matrix = block.matrix;
  for (const Attribute& attribute : kAttributes)
    shard[attribute].assign(block.attributes[attribute].begin(), block.attributes[attribute].end());
  return shard;
}

void GiveNames(Comm& comm, const Arrays& arrays, Shard& shard) {
  Schema& schema = shard.schema;
  schema.feature_names = arrays.feature_names;
  schema.text_classes = arrays.class_names;
  BroadcastMessage(comm, schema);
  Refuse(!schema.feature_names.empty() && std::ssize(schema.feature_names) != schema.features,
         "X: there is not one name for each feature");
  NameClasses(shard);
}

}  // namespace

Shard DealtShard(Comm& comm, const RowBlock& own, const AttributeSet& has) {
  return LoadShard(comm, {"(memory)", {.threads = 1}}, [&](int /*threads*/) {
    std::unique_ptr<RowSource> source;
    Together(comm, [&] { source = std::make_unique<MemorySource>(own, has); });
    return source;
  });
}

Shard ShardOfArrays(Comm& comm, const Arrays& arrays, int threads) {
  const auto [narrowest, widest] = std::ranges::minmax(FromAllRanks(comm, arrays.features));
  Refuse(narrowest != widest, "X: has {} features on one rank, and {} on another", narrowest,
         widest);
  Refuse(!OnAnyRank(comm, arrays.rows != 0), "X: there are no rows");
  threads = comm.Threads(threads);

  RowBlock block{
      .attributes = {arrays.labels, arrays.weights, arrays.score_offsets, arrays.exposures}};
  AttributeSet has;
  for (const Attribute& attribute : kAttributes)
    has[attribute] = OnAnyRank(comm, !block.attributes[attribute].empty());
  Together(comm, [&] {
    block.matrix = ViewOfArrays(arrays);
    for (const Attribute& attribute : kAttributes) {
      if (has[attribute]) CheckAttribute(attribute, block.attributes[attribute], arrays.rows);
    }
    InParallel(threads, [&](int thread) {
      CheckFeatures(block.matrix, Part(arrays.rows, thread, threads));
    });
  });
  Refuse(has.weights &&
             !OnAnyRank(comm, std::ranges::any_of(arrays.weights,
                                                  [](double weight) { return weight > 0; })),
         "every weight is zero; at least one must be above 0");
  const bool labelled = std::exchange(has.labels, true);
  const std::vector<double> zeros(labelled ? 0 : arrays.rows);
  if (!labelled) block.attributes.labels = zeros;

  Shard shard = comm.size() == 1 ? Borrowed(block, has) : DealtShard(comm, block, has);
  shard.source = "the data";
  shard.labelled = labelled;
  for (const Attribute& attribute : kShiftAttributes)
    (shard.schema.*attribute.shift).used = has[attribute];
  GiveNames(comm, arrays, shard);
  LeaveOutUnexposed(comm, shard);
  return shard;
}

}  // namespace unisum
