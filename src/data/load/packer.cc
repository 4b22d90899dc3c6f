#include "data/load/packer.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "data/value_types.h"
#include "support/pages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace {

// The plan has seen to it that the value fits.
template <class To>
To Narrow(double value) {
  if constexpr (std::is_same_v<To, std::uint8_t>) {
    return static_cast<To>(value + 0.5);  // NOLINT(bugprone-incorrect-roundings): never negative.
  }
  return static_cast<To>(value);
}

template <class From, class To>
void Convert(From from, std::int64_t count, double factor, To* to) {
  for (std::int64_t at = 0; at < count; ++at) to[at] = Narrow<To>(from[at] * factor);
}

}  // namespace

Packer::Packer(Shard& shard, const StoragePlan& plan, std::int64_t nonzeros, Column first_index)
    : shard_(shard), first_index_(first_index) {
  const std::int64_t rows = shard.deal.CountBelow(shard.total_rows);
  const std::int64_t columns = shard.schema.features;
  end_ = {rows, plan.sparse ? nonzeros : rows * columns};
  arrays_.values = AllocatePages(end_.entry * BytesPerValue(plan.type));
  if (plan.sparse) {
    arrays_.indices = AllocatePages(nonzeros * sizeof(Column));
    arrays_.offsets = AllocatePages((rows + 1) * sizeof(std::int64_t));
  }
  shard.matrix = {.rows = rows,
                  .columns = columns,
                  .type = plan.type,
                  .values = arrays_.values.get(),
                  .scale = plan.scale,
                  .offsets = reinterpret_cast<const std::int64_t*>(arrays_.offsets.get()),
                  .indices = reinterpret_cast<const Column*>(arrays_.indices.get())};
  shard.storage = std::make_shared<Arrays>(arrays_);
  for (const Attribute& attribute : kAttributes)
    shard[attribute].resize(shard.has[attribute] ? rows : 0);
}

void Packer::Append(std::vector<ParsedBlock> parsed_blocks, int threads) {
  if (parsed_blocks.empty()) return;
  std::vector<Position> starts;
  for (const ParsedBlock& parsed : parsed_blocks) {
    const MatrixView from = parsed.block().matrix;
    starts.push_back(next_);
    next_.row += from.rows;
    next_.entry += shard_.matrix.sparse() ? CountNonzeros(from, 0, from.rows)
                                          : from.rows * shard_.matrix.columns;
  }
  Refuse(next_.row > end_.row || next_.entry > end_.entry,
         "{}: the file changed while it was being read", shard_.source);

  threads = std::min(threads, static_cast<int>(parsed_blocks.size()));
  InParallel(threads, [&](int thread) {
    const Range part = Part(std::ssize(parsed_blocks), thread, threads);
    for (std::int64_t index = part.begin; index < part.end; ++index) {
      Put(parsed_blocks[index].block(), starts[index]);
      parsed_blocks[index] = {};
    }
  });
}

void Packer::Put(const RowBlock& block, Position start) const {
  for (const Attribute& attribute : kAttributes) {
    if (shard_.has[attribute])
      std::ranges::copy(block.attributes[attribute], shard_[attribute].begin() + start.row);
  }
  if (shard_.matrix.sparse()) PutPattern(block.matrix, start);
  WithWritableValues(shard_.matrix.type, arrays_.values.get(),
                     [&](auto* values) { PutValues(block.matrix, values + start.entry); });
}

void Packer::PutPattern(const MatrixView& from, Position start) const {
  auto* indices = reinterpret_cast<Column*>(arrays_.indices.get());
  auto* row_ends = reinterpret_cast<std::int64_t*>(arrays_.offsets.get()) + start.row + 1;
  if (from.sparse()) {
    std::transform(from.offsets + 1, from.offsets + from.rows + 1, row_ends,
                   [start](std::int64_t end) { return start.entry + end; });
    std::transform(from.indices, from.indices + from.stored_values(), indices + start.entry,
                   [first = first_index_](Column index) { return index - first; });
    return;
  }
  std::int64_t entry = start.entry;
  for (std::int64_t row = 0; row < from.rows; ++row) {
    ForEachEntry(from, row, [&](Column column, double value) {
      if (value != 0) indices[entry++] = column;
    });
    row_ends[row] = entry;
  }
}

template <class To>
void Packer::PutValues(const MatrixView& from, To* to) const {
  const MatrixView& target = shard_.matrix;
  const std::int64_t count = from.stored_values();
  if (from.sparse() == target.sparse()) {
    if (from.type == target.type && from.scale == target.scale) {
      std::memcpy(to, from.values, count * sizeof(To));
      return;
    }
    WithValues(from, [&](auto values) { Convert(values, count, from.scale / target.scale, to); });
  } else if (target.sparse()) {
    for (std::int64_t row = 0; row < from.rows; ++row) {
      ForEachEntry(from, row, [&](Column /*column*/, double value) {
        if (value != 0) *to++ = Narrow<To>(value);
      });
    }
  } else {
    for (std::int64_t row = 0; row < from.rows; ++row) {
      To* const cells = to + row * target.columns;  // Zero so far.
      ForEachEntry(
          from, row,
          [cells, first = first_index_, by = 1 / target.scale](Column index, double value) {
            cells[index - first] = Narrow<To>(value * by);
          });
    }
  }
}

}  // namespace unisum
