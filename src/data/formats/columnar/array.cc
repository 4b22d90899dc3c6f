#include "data/formats/columnar/array.h"

#include <fmt/format.h>

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "data/formats/columnar/spelling.h"

namespace unisum::columnar {
namespace {

constexpr double kNoNumber = std::numeric_limits<double>::quiet_NaN();
constexpr char kConstant = 'k';  // In the place of a storage.

}  // namespace

Array::Array(const ArrowSchema& schema, const ArrowArray& data, std::int64_t offset)
    : type_(schema), storage_(type_.storage), length_(data.length), offset_(data.offset + offset) {
  if (type_.meaning == Type::Meaning::kNull || type_.meaning == Type::Meaning::kOther) return;
  if (data.null_count != 0) validity_ = static_cast<const std::uint8_t*>(data.buffers[0]);
  if (data.n_buffers > 1) values_ = data.buffers[1];
  if (data.n_buffers > 2) more_buffers_ = data.buffers + 2;
  if (schema.dictionary != nullptr) {
    storage_ = schema.format[0];
    entries_ = std::make_shared<Array>(*schema.dictionary, *data.dictionary);
  }
  const bool is_struct = type_.meaning == Type::Meaning::kSparkVector;
  for (std::int64_t at = 0; at < schema.n_children; ++at)
    children_.emplace_back(*schema.children[at], *data.children[at], is_struct ? offset_ : 0);
}

Array Array::OfDoubles(const double* values) {
  Array array;
  array.type_ = Type(ArrowSchema{.format = "g"});
  array.storage_ = 'g';
  array.values_ = values;
  return array;
}

Array Array::Constant(std::string text) {
  Array array;
  array.type_ = Type(ArrowSchema{.format = "u"});
  array.storage_ = kConstant;
  array.constant_ = std::move(text);
  return array;
}

void Array::WithStored(const auto& visit) const {
  const auto as = [&]<class T>(T /*type*/) { visit([&](std::int64_t row) { return At<T>(row); }); };
  switch (storage_) {
    case 'c':
      return as(std::int8_t{});
    case 'C':
      return as(std::uint8_t{});
    case 's':
      return as(std::int16_t{});
    case 'S':
      return as(std::uint16_t{});
    case 'i':
      return as(std::int32_t{});
    case 'I':
      return as(std::uint32_t{});
    case 'l':
      return as(std::int64_t{});
    case 'L':
      return as(std::uint64_t{});
    case 'f':
      return as(float{});
    case 'g':
      return as(double{});
    case 'e':
      return visit([&](std::int64_t row) {
        return static_cast<float>(Eigen::numext::bit_cast<Eigen::half>(At<std::uint16_t>(row)));
      });
    case 'b':
      return visit([&](std::int64_t row) {
        return static_cast<const std::uint8_t*>(values_)[(offset_ + row) / 8] >>
                   ((offset_ + row) % 8) &
               1;
      });
    default:
      return visit([](std::int64_t /*row*/) { return 0; });
  }
}

std::int64_t Array::Key(std::int64_t row) const {
  std::int64_t key = 0;
  WithStored([&](const auto& read) { key = static_cast<std::int64_t>(+read(row)); });
  return key;
}

// Whole numbers and a dictionary's keys index a table, if that has at most a few entries a row.
void Array::Codes(Rows rows, FunctionRef<std::uint32_t(std::int64_t)> code_of,
                  std::uint32_t* codes) const {
  constexpr std::uint32_t kUnknown = UINT32_MAX;
  constexpr std::uint64_t kKeysPerRow = 8;
  const auto ask_for_each = [&] { std::ranges::transform(rows, codes, code_of); };
  const bool whole = std::string_view("bcCsSiIlL").find(storage_) != std::string_view::npos;
  if (!entries_ && storage_ != kConstant && (!whole || type_.meaning == Type::Meaning::kText))
    return ask_for_each();
  WithStored([&](const auto& read) {
    std::int64_t least = entries_ ? 0 : INT64_MAX;
    std::int64_t greatest = entries_ ? entries_->length_ : INT64_MIN;
    for (const std::int64_t row : entries_ ? Rows() : rows) {
      if (!IsValid(row)) continue;
      least = std::min(least, static_cast<std::int64_t>(read(row)));
      greatest = std::max(greatest, static_cast<std::int64_t>(read(row)));
    }
    const std::uint64_t spread = static_cast<std::uint64_t>(greatest) - least;
    if (greatest < least || spread > kKeysPerRow * rows.size()) return ask_for_each();
    std::vector<std::uint32_t> known(spread + 2, kUnknown);  // The last is a null's.
    for (std::uint32_t* next = codes; const std::int64_t row : rows) {
      const std::uint64_t place =
          static_cast<std::uint64_t>(static_cast<std::int64_t>(read(row))) - least;
      std::uint32_t& code = known[IsValid(row) ? std::min(place, spread) : spread + 1];
      if (code == kUnknown) [[unlikely]]
        code = code_of(row);
      *next++ = code;
    }
  });
}

std::int64_t Array::Entry(std::int64_t row) const {
  const std::int64_t entry = Key(row);
  if (entry < 0 || entry >= entries_->length_)
    throw std::runtime_error("a cell's code is not in its column's dictionary");
  return entry;
}

bool Array::IsNull(std::int64_t row) const {
  if (storage_ == kConstant) return constant_.empty();
  return type_.meaning == Type::Meaning::kNull || !IsValid(row) ||
         (entries_ && entries_->IsNull(Entry(row)));
}

double Array::Number(std::int64_t row) const {
  double value = 0;
  Numbers({&row, 1}, &value);
  return value;
}

void Array::Numbers(Rows rows, double* values) const {
  const double unit = type_.scale == 0 ? 1 : std::pow(10.0, type_.scale);
  if (type_.meaning != Type::Meaning::kDecimal) {
    WithStored([&](const auto& read) {
      double* next = values;
      for (const std::int64_t row : rows)
        *next++ = IsValid(row) ? static_cast<double>(read(row)) : kNoNumber;
    });
    for (std::size_t at = 0; at < rows.size() && unit != 1; ++at) values[at] /= unit;
    return;
  }
  // The quotient of two exact doubles is rounded as the decimal's text would be.
  constexpr std::int64_t kExactBytes = 6;
  constexpr int kExactPowers = 22;
  for (const std::int64_t row : rows) {
    const std::string_view bytes = Bytes(row);
    const char sign = (bytes.back() & 0x80) != 0 ? '\xFF' : '\0';
    std::int64_t whole = sign != 0 ? -1 : 0;
    std::memcpy(&whole, bytes.data(), std::min(kExactBytes, type_.size));
    const bool exact = type_.scale >= 0 && type_.scale <= kExactPowers &&
                       bytes.find_first_not_of(sign, kExactBytes) == std::string_view::npos;
    *values++ = !IsValid(row) ? kNoNumber
                : exact       ? static_cast<double>(whole) / unit
                              : table::ReadNumber(SpelledDecimal(bytes, type_.scale), {})
                              .value_or(table::Number{std::numeric_limits<double>::infinity()})
                              .value;
  }
}

Range Array::Items(std::int64_t row) const {
  if (storage_ == 'w') return {(offset_ + row) * type_.size, (offset_ + row + 1) * type_.size};
  if (storage_ == 'i') return {At<std::int32_t>(row), At<std::int32_t>(row + 1)};
  return {At<std::int64_t>(row), At<std::int64_t>(row + 1)};
}

std::string_view Array::Bytes(std::int64_t row) const {
  const auto piece = [](const void* buffer, Range range) {
    return std::string_view(static_cast<const char*>(buffer) + range.begin, range.size());
  };
  if (storage_ != 'v') return piece(storage_ == 'w' ? values_ : more_buffers_[0], Items(row));
  struct View {
    std::int32_t size;
    std::int32_t prefix;  // A short text starts here.
    std::int32_t buffer;
    std::int32_t offset;
  };
  constexpr std::int32_t kLongestInPlace = 12;
  const auto view = At<View>(row);
  if (view.size > kLongestInPlace)
    return piece(more_buffers_[view.buffer], {view.offset, std::int64_t{view.offset} + view.size});
  const auto start =
      static_cast<std::int64_t>((offset_ + row) * sizeof(View) + offsetof(View, prefix));
  return piece(values_, {start, start + view.size});
}

std::string_view Array::Text(std::int64_t row, std::string& room) const {
  using enum Type::Meaning;
  if (storage_ == kConstant) return constant_;
  if (IsNull(row)) return "";
  if (entries_) return entries_->Text(Entry(row), room);
  if (type_.meaning == kText) return Bytes(row);
  if (type_.meaning == kTruth) return Key(row) != 0 ? "True" : "False";
  room.clear();
  if (type_.meaning == kNumber) {
    WithStored([&](const auto& read) {
      if (!std::isnan(read(row))) room = fmt::to_string(read(row));
    });
  }
  if (type_.meaning == kDuration) room = fmt::to_string(Number(row));
  if (type_.meaning == kDecimal) room = SpelledDecimal(Bytes(row), type_.scale);
  if (type_.meaning == kBytes) room = SpelledBytes(Bytes(row), type_);
  if (type_.is_date()) room = SpelledTime(Key(row), type_);
  return room;
}

std::int64_t Array::Width(std::int64_t row) const {
  if (type_.meaning == Type::Meaning::kList) return Items(row).size();
  return children_[0].Key(row) == 0 ? children_[1].Key(row) : children_[3].Width(row);
}

std::string Array::AppendVector(std::int64_t row, table::VectorColumn& vectors) const {
  const bool of_spark = type_.meaning == Type::Meaning::kSparkVector;
  const Array& list = of_spark ? children_[3] : *this;
  const Array* const places = of_spark && children_[0].Key(row) == 0 ? &children_[2] : nullptr;
  const Range items = list.Items(row);
  if (places != nullptr && places->Width(row) != items.size())
    return "has not as many indices as values";
  const std::int64_t width = Width(row);
  std::int64_t index = -1;
  for (std::int64_t at = 0; at < items.size(); ++at) {
    const std::int64_t before = std::exchange(
        index, places != nullptr ? places->children_[0].Key(places->Items(row).begin + at) : at);
    if (index <= before || index >= width) return "has indices that do not rise within its size";
    const double value = list.children_[0].Number(items.begin + at);
    if (!std::isfinite(value)) return fmt::format("has no finite number at index {}", index);
    if (value == 0) continue;
    vectors.indices.push_back(static_cast<Column>(index));
    vectors.values.push_back(value);
  }
  return "";
}

}  // namespace unisum::columnar
