#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "data/table/cursor.h"

namespace unisum::table {

// The start of a file, and where the first table lies in it. All detection rests on this alone.
struct Head {
  explicit Head(std::string file);
  Head(const Head&) = delete;  // The records borrow the text.
  Head& operator=(const Head&) = delete;

  [[noreturn]] void Fail(const Record& record, const std::string& cause) const;

  std::string path;
  std::string text;
  char separator = ',';
  std::int64_t title_lines = 0;  // Those above the rows that are neither blank nor the header.
  std::optional<Record> header;
  std::vector<Record> rows;  // The first of them; at least one.
};

}  // namespace unisum::table
