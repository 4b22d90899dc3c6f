// What the format strings of Arrow's C data interface mean.
#include <algorithm>
#include <array>
#include <cstdlib>

#include "data/column_names.h"
#include "data/formats/columnar/array.h"

namespace unisum::columnar {
namespace {

using enum Type::Meaning;

bool IsListOfNumbers(const ArrowSchema& schema) {
  if (schema.n_children != 1 || schema.children[0]->dictionary != nullptr) return false;
  const Type item(*schema.children[0]);
  return item.is_numeric() || item.meaning == kTruth;
}

// Spark's VectorUDT: whether it is dense, and its size, indices and values.
bool IsSparkVector(const ArrowSchema& schema) {
  constexpr auto kNames = std::to_array<std::string_view>({"type", "size", "indices", "values"});
  const std::span children(schema.children, schema.n_children);
  const auto name = [](const ArrowSchema* child) {
    return child->name != nullptr ? child->name : "";
  };
  return std::ranges::equal(children, kNames, {}, name) && Type(*children[0]).meaning == kNumber &&
         Type(*children[1]).meaning == kNumber && Type(*children[2]).meaning == kList &&
         Type(*children[3]).meaning == kList;
}

void ReadTime(std::string_view format, Type& type) {
  const char kind = format[1];
  const char unit = format[2];
  type.scale = unit == 'm' ? 3 : unit == 'u' ? 6 : unit == 'n' ? 9 : 0;
  const bool narrow = format == "tdD" || format == "tts" || format == "ttm";
  type.storage = narrow ? 'i' : 'l';
  type.meaning = kind == 'd'   ? kDay
                 : kind == 's' ? kInstant
                 : kind == 't' ? kTimeOfDay
                 : kind == 'D' ? kDuration
                               : kOther;
}

}  // namespace

Type::Type(const ArrowSchema& schema) : meaning(kOther), format(schema.format) {
  if (schema.dictionary != nullptr) {
    *this = Type(*schema.dictionary);
    if (is_vector()) meaning = kOther;
    return;
  }
  const std::vector<std::string> arguments = ItemsOf(format.substr(format.find(':') + 1));
  const auto argument = [&](std::size_t at, std::int64_t fallback) {
    return at < arguments.size() ? std::strtoll(arguments[at].c_str(), nullptr, 10) : fallback;
  };
  const auto is = [&](std::initializer_list<std::string_view> formats) {
    return std::ranges::count(formats, format) > 0;
  };
  if (format == "n") {
    meaning = kNull;
  } else if (is({"b", "c", "C", "s", "S", "i", "I", "l", "L", "e", "f", "g"})) {
    meaning = format == "b" ? kTruth : kNumber;
    storage = format[0];
  } else if (is({"u", "U", "vu", "z", "Z", "vz"})) {
    meaning = is({"u", "U", "vu"}) ? kText : kBytes;
    storage = format[0] == 'v' ? 'v' : is({"u", "z"}) ? 'i' : 'l';
  } else if (format.starts_with("w:")) {
    meaning = kBytes;
    storage = 'w';
    size = argument(0, 0);
  } else if (format.starts_with("d:")) {
    meaning = kDecimal;
    storage = 'w';
    scale = static_cast<int>(argument(1, 0));
    size = argument(2, 128) / 8;
  } else if (format.size() >= 3 && format[0] == 't') {
    ReadTime(format, *this);
  } else if ((is({"+l", "+L"}) || format.starts_with("+w:")) && IsListOfNumbers(schema)) {
    meaning = kList;
    storage = format == "+l" ? 'i' : format == "+L" ? 'l' : 'w';
    size = storage == 'w' ? argument(0, 0) : 0;
  } else if (format == "+s" && IsSparkVector(schema)) {
    meaning = kSparkVector;
  }
}

std::string Type::Family() const {
  if (is_numeric()) return "numbers";
  if (is_date()) return "dates or times";
  if (is_vector()) return "vectors";
  if (meaning != kOther)
    return meaning == kNull    ? "nulls"
           : meaning == kTruth ? "truth values"
           : meaning == kText  ? "text"
                               : "bytes";
  if (format == "+s" || format == "+m") return format == "+s" ? "structs" : "maps";
  if (format.starts_with("ti")) return "intervals";
  const bool is_list = format == "+l" || format == "+L" || format.starts_with("+w");
  return is_list ? "lists of other things than numbers" : "values of Arrow's type " + Shown(format);
}

std::string Type::KeptFormat() const {
  const bool reads_back = (meaning == kNumber && storage != 'e') || meaning == kDecimal ||
                          meaning == kTruth || meaning == kInstant || format == "tdD";
  return reads_back ? format : "u";
}

}  // namespace unisum::columnar
