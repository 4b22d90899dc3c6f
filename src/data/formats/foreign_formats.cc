// Formats that people bring and unisum does not read. Some would pass for a table.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "data/column_names.h"
#include "data/formats/formats.h"
#include "data/formats/table/cells.h"
#include "data/io/encoding.h"

namespace unisum {
namespace {

using namespace std::string_view_literals;
using Lines = std::vector<std::string_view>;

constexpr const char* kSaveAsTable = "save it as CSV";
constexpr const char* kSaveAsArrays =
    "save it as HDF5, with the features in /X and the labels in /y";
constexpr const char* kSaveAsLibsvm = "write it as LIBSVM text, with a number for each feature";
constexpr const char* kUnpack = "unpack it first";

struct Signature {
  std::string_view bytes;
  const char* name;
  const char* advice;
  std::size_t offset = 0;
};

constexpr auto kSignatures = std::to_array<Signature>({
    {"PARE", "encrypted Parquet", "decrypt it first"},
    {"FEA1", "Feather of version 1", kSaveAsTable},
    {"ORC", "ORC", kSaveAsTable},
    {"Obj\x01", "Avro", kSaveAsTable},
    {"SQLite format 3", "an SQLite database", kSaveAsTable},
    {"DUCK", "a DuckDB database", kSaveAsTable, 8},
    {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)", kSaveAsTable},
    {"$FL", "an SPSS file", kSaveAsTable},
    {"<stata_dta>", "a Stata file", kSaveAsTable},
    {"\xC2\xEA\x81\x60", "a SAS data set", kSaveAsTable, 12},
    {"RDX", "R data", kSaveAsTable},
    {"X\n\0\0"sv, "R data", kSaveAsTable},
    {"\x93NUMPY", "a NumPy array", kSaveAsArrays},
    {"\x80\x02", "a Python pickle", kSaveAsArrays},
    {"\x80\x03", "a Python pickle", kSaveAsArrays},
    {"\x80\x04", "a Python pickle", kSaveAsArrays},
    {"\x80\x05", "a Python pickle", kSaveAsArrays},
    {"MATLAB 5", "a MATLAB file older than version 7.3", kSaveAsArrays},
    {"CDF", "classic netCDF", kSaveAsArrays},
    {"\x89HDF", "HDF5, compressed as a whole", kUnpack},
    {"7z\xBC\xAF", "a 7-Zip archive", kUnpack},
    {"Rar!", "a RAR archive", kUnpack},
    {"\x04\x22\x4D\x18", "compressed with LZ4", kUnpack},
    {"ustar", "a tar archive", kUnpack, 257},
});

std::string Described(std::string_view name, std::string_view advice) {
  return fmt::format("the file is {}, which unisum does not read; {}", name, advice);
}

Lines FirstLines(std::string_view text) {
  constexpr std::size_t kEnoughLines = 50;
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  Lines lines;
  while (!text.empty() && lines.size() < kEnoughLines) {
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    if (const std::string_view line = table::Trimmed(text.substr(0, end)); !line.empty())
      lines.push_back(line);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

bool MostLines(const Lines& lines, bool (*holds)(std::string_view)) {
  return 2 * std::ranges::count_if(lines, holds) > std::ssize(lines);
}

// As against a header such as "[mm],[kg]" or "{a},{b}".
bool OpensJson(std::string_view line) {
  if (!line.starts_with('{') && !line.starts_with('[')) return false;
  const std::string_view rest = table::Trimmed(line.substr(1));
  if (rest.empty() || rest[0] == '"' || rest[0] == '\'') return true;
  const bool nests = rest[0] == '{' || rest[0] == '[';
  const bool lists =
      (table::IsDigit(rest[0]) || rest[0] == '-') && line.find(']') + 2 >= line.size();
  return line[0] == '[' && (nests || lists);
}

// "1 |f a:0.5 b", "-1 2.0 'tag|words the cat": a label and perhaps more, a bar, and then features
// with spaces between them. A table's bars have cells of one number or word on both sides.
bool IsVowpalWabbit(std::string_view line) {
  const std::size_t bar = line.find('|');
  if (bar == std::string_view::npos || bar + 1 == line.size() || line.ends_with('|')) return false;
  const std::string_view label = line.substr(0, std::min(bar, line.find_first_of(" :,")));
  if (bar > 0 && !table::IsNumber(label)) return false;
  const std::string_view features = line.substr(bar + 1, line.find('|', bar + 1) - bar - 1);
  const std::string_view words = table::Trimmed(features);
  const bool spaced_before = bar == 0 || line[bar - 1] == ' ';
  if (table::IsDate(words) || line.substr(0, bar).find_first_of("\t;") != std::string_view::npos)
    return false;
  const std::size_t colon = words.rfind(':');
  const bool has_value =
      colon != std::string_view::npos && table::IsNumber(words.substr(colon + 1));
  const bool has_namespace =
      !features.starts_with(' ') && words.find(' ') != std::string_view::npos;
  const bool lone_bar = line.rfind('|') == bar;
  return has_value || (spaced_before &&
                       (has_namespace || (lone_bar && words.find(' ') != std::string_view::npos)));
}

// "1 0:17:1.0 1:254:0.5"
bool IsFieldAware(std::string_view line) {
  const std::string_view word = line.substr(line.find_last_of(" \t") + 1);
  return line.find_first_of(",;|") == std::string_view::npos &&
         std::ranges::count(word, ':') == 2 &&
         std::ranges::count(line, ':') == 2 * std::ranges::count(line, ' ');
}

}  // namespace

std::string DescribeForeignBinary(std::string_view head) {
  if (head.starts_with("PK\x03\x04")) {
    const auto holds = [&](std::string_view part) {
      return head.find(part) != std::string_view::npos;
    };
    if (holds("[Content_Types]") || holds("xl/") || holds("docProps/"))
      return Described("an Excel workbook (.xlsx)", kSaveAsTable);
    if (holds("opendocument")) return Described("an OpenDocument spreadsheet", kSaveAsTable);
    return holds(".npy") ? Described("a NumPy archive", kSaveAsArrays)
                         : Described("a zip archive", kUnpack);
  }
  if (head.find('\0') == std::string_view::npos && IsUtf8(head.substr(0, 1))) return "";
  for (const auto& [bytes, name, advice, offset] : kSignatures) {
    if (head.size() > offset && head.substr(offset).starts_with(bytes))
      return Described(name, advice);
  }
  return "";
}

std::string DescribeForeignText(std::string_view head) {
  const Lines lines = FirstLines(head);
  if (lines.empty()) return "";
  const std::string_view first = lines[0];
  const auto any_starts = [&](std::string_view start) {
    return std::ranges::any_of(lines, [&](std::string_view line) {
      return LowerCase(line.substr(0, start.size())) == start;
    });
  };
  if (OpensJson(first))
    return Described(
        lines.size() > 1 && first.size() > 2 && MostLines(lines, OpensJson) && !first.ends_with(',')
            ? "JSON Lines"
            : "JSON",
        kSaveAsTable);
  if (first.starts_with('<') &&
      (first.ends_with('>') || first.starts_with("<?") || first.starts_with("<!")) &&
      first.find_first_of(",;\t") > first.find('>') + 1)
    return Described(any_starts("<!doctype html") || any_starts("<html") || any_starts("<table")
                         ? "HTML"
                         : "XML",
                     kSaveAsTable);
  if (first.starts_with("%PDF")) return Described("PDF", kSaveAsTable);
  if (first.starts_with("%%MatrixMarket"))
    return Described("in Matrix Market format", kSaveAsLibsvm);
  if (first.starts_with("version https://git-lfs"))
    return "the file is only a Git LFS pointer; fetch its contents with git lfs pull";
  if (any_starts("@relation") ||
      (first.starts_with('%') && LowerCase(head).find("\n@relation") != std::string::npos))
    return Described("ARFF", kSaveAsTable);
  if (any_starts("insert into ") || any_starts("create table "))
    return Described("SQL", kSaveAsTable);
  if (first.starts_with("__label__")) return Described("in fastText's format", kSaveAsLibsvm);
  if (IsVowpalWabbit(first) && MostLines(lines, IsVowpalWabbit))
    return Described("in Vowpal Wabbit's format", kSaveAsLibsvm);
  if (IsFieldAware(first) && MostLines(lines, IsFieldAware))
    return Described("in LIBFFM's format", kSaveAsLibsvm);
  return "";
}

}  // namespace unisum
