#include "data/formats/table/cell_block.h"

namespace unisum::table {

RowBlock CellBlock::AsRows(std::int64_t width) {
  const auto count = static_cast<std::size_t>(rows);
  AttributeViews views;
  for (const Attribute& attribute : kAttributes)
    views[attribute] = {attributes[attribute].data(), has[attribute] ? count : 0};
  spelling_views.resize(spellings.size());
  for (std::int64_t row = 0; row < spellings.size(); ++row) spelling_views[row] = spellings[row];
  return {.matrix = {.rows = rows, .columns = width, .values = numbers.data()},
          .attributes = views,
          .spellings = spelling_views,
          .lines = {lines.data(), lines.empty() ? 0 : count},
          .part = part,
          .kept = &kept};
}

std::int64_t CellBlock::Shrink(std::int64_t width) {
  std::int64_t bytes = spellings.bytes();
  const auto shrink = [&](auto& values, std::int64_t size) {
    values.resize(std::min(size, std::ssize(values)));
    values.shrink_to_fit();
    bytes += std::ssize(std::as_bytes(std::span(values)));
  };
  shrink(numbers, rows * width);
  shrink(lines, rows);
  for (const Attribute& attribute : kAttributes)
    shrink(attributes[attribute], has[attribute] ? rows : 0);
  for (WordColumn& column : words) {
    shrink(column.codes, rows);
    bytes += column.words.bytes();
  }
  for (Documents& column : texts) {
    shrink(column.codes, column.starts.back());
    bytes += column.words.bytes();
  }
  for (VectorColumn& column : vectors) {
    shrink(column.indices, column.starts.back());
    shrink(column.values, column.starts.back());
  }
  return bytes;
}

}  // namespace unisum::table
