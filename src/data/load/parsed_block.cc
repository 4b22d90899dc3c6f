#include "data/load/parsed_block.h"

#include <algorithm>
#include <utility>

#include "data/value_types.h"

namespace unisum {
namespace {

// Where each array starts. The attributes come first, and the order keeps all of them aligned.
struct Layout {
  explicit Layout(const ParsedBlock::Header& header)
      : offsets(header.rows * sizeof(double) *
                std::ranges::count_if(kAttributes,
                                      [&](const Attribute& one) { return header.has[one]; })),
        values(offsets + (header.sparse ? (header.rows + 1) * sizeof(std::int64_t) : 0)),
        indices(values + header.entries * BytesPerValue(header.type)),
        end(indices + (header.sparse ? header.entries * sizeof(Column) : 0)) {}

  std::size_t offsets;
  std::size_t values;
  std::size_t indices;
  std::size_t end;
};

ParsedBlock::Header Describe(const RowBlock& block, Rows chosen, ValueType type) {
  const MatrixView& matrix = block.matrix;
  std::int64_t entries = 0;
  for (const Row row : chosen) entries += RowStart(matrix, row + 1) - RowStart(matrix, row);
  AttributeSet has;
  for (const Attribute& attribute : kAttributes)
    has[attribute] = !block.attributes[attribute].empty();
  return {std::ssize(chosen), matrix.columns, entries, matrix.scale, type, matrix.sparse(), has};
}

// Copies the chosen rows' part of an array that runs parallel to the matrix's stored values.
template <class From, class To>
void Gather(const MatrixView& matrix, Rows chosen, From from, To* to) {
  for (const Row row : chosen) {
    const std::int64_t begin = RowStart(matrix, row);
    const std::int64_t count = RowStart(matrix, row + 1) - begin;
    for (std::int64_t at = 0; at < count; ++at) to[at] = static_cast<To>(from[begin + at]);
    to += count;
  }
}

}  // namespace

ParsedBlock::ParsedBlock(const Header& header, Arena& arena)
    : header_(header), memory_(arena.Allocate(Layout(header).end)) {}

ParsedBlock::ParsedBlock(const RowBlock& block, Rows chosen, ValueType type, Arena& arena)
    : ParsedBlock(Describe(block, chosen, type), arena) {
  const MatrixView& matrix = block.matrix;
  const Layout layout(header_);
  auto* next = At<double>(0);
  for (const Attribute& attribute : kAttributes) {
    const std::span<const double> values = block.attributes[attribute];
    if (!values.empty())
      next = std::ranges::transform(chosen, next, [&](Row row) { return values[row]; }).out;
  }
  WithWritableValues(type, At<void>(layout.values), [&](auto* to) {
    WithValues(matrix, [&](auto from) { Gather(matrix, chosen, from, to); });
  });
  if (!header_.sparse) return;

  Gather(matrix, chosen, matrix.indices, At<Column>(layout.indices));
  auto* offsets = At<std::int64_t>(layout.offsets);
  offsets[0] = 0;
  for (std::size_t place = 0; place < chosen.size(); ++place) {
    offsets[place + 1] = offsets[place] + CountNonzeros(matrix, chosen[place], chosen[place] + 1);
  }
}

Bytes ParsedBlock::bytes() const { return {memory_.get(), Layout(header_).end}; }

RowBlock ParsedBlock::block() const {
  const Layout layout(header_);
  const MatrixView matrix{.rows = header_.rows,
                          .columns = header_.columns,
                          .type = header_.type,
                          .values = At<void>(layout.values),
                          .scale = header_.scale,
                          .offsets = header_.sparse ? At<std::int64_t>(layout.offsets) : nullptr,
                          .indices = header_.sparse ? At<Column>(layout.indices) : nullptr};
  RowBlock block{matrix};
  const auto* next = At<const double>(0);
  for (const Attribute& attribute : kAttributes) {
    if (header_.has[attribute])
      block.attributes[attribute] = {std::exchange(next, next + header_.rows),
                                     static_cast<std::size_t>(header_.rows)};
  }
  return block;
}

}  // namespace unisum
