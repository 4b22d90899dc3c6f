// A column in Arrow's memory layout, and what its cells say.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/formats/table/cell_block.h"
#include "support/threads.h"
#include "unisum/arrow_abi.h"

namespace unisum::columnar {

struct Type {
  enum class Meaning : std::uint8_t {
    kNull,
    kNumber,
    kDecimal,
    kDuration,  // A number of seconds.
    kTruth,
    kText,
    kDay,
    kInstant,
    kTimeOfDay,
    kList,
    kSparkVector,
    kBytes,
    kOther,
  };

  Type() = default;
  // That of its entries, if the column is a dictionary.
  explicit Type(const ArrowSchema& schema);

  bool is_numeric() const { return meaning >= Meaning::kNumber && meaning <= Meaning::kDuration; }
  bool is_date() const { return meaning >= Meaning::kDay && meaning <= Meaning::kTimeOfDay; }
  bool is_vector() const { return meaning == Meaning::kList || meaning == Meaning::kSparkVector; }
  bool can_be_feature() const { return meaning < Meaning::kBytes; }
  // What it holds, for messages. Two parts agree if they say the same.
  std::string Family() const;
  // The type that its cells' text can be read back as.
  std::string KeptFormat() const;

  Meaning meaning = Meaning::kNull;
  char storage = 'n';     // Arrow's letter for the plain type with the same layout; 'v' for views.
  int scale = 0;          // A decimal's or a time's digits after the point.
  std::int64_t size = 0;  // If it is fixed: a cell's bytes, or a list's length.
  std::string format = "n";
};

class Array {
 public:
  using Rows = std::span<const std::int64_t>;

  Array() = default;  // All null.
  // `offset` is that of the struct around it.
  Array(const ArrowSchema& schema, const ArrowArray& data, std::int64_t offset = 0);
  static Array OfDoubles(const double* values);
  static Array Constant(std::string text);

  const Type& type() const { return type_; }
  bool has_numbers() const { return type_.is_numeric() && !entries_; }

  bool IsNull(std::int64_t row) const;
  // As a CSV file would have it, and empty for a null. It may lie in `room`.
  std::string_view Text(std::int64_t row, std::string& room) const;
  void Numbers(Rows rows, double* values) const;  // NaN for a null.
  // Writes code_of(row) for each row, but asks only once for equal cells where that is easy.
  void Codes(Rows rows, FunctionRef<std::uint32_t(std::int64_t)> code_of,
             std::uint32_t* codes) const;

  // Of a vector that is not null.
  std::int64_t Width(std::int64_t row) const;
  // Appends its entries. If it cannot, returns why.
  std::string AppendVector(std::int64_t row, table::VectorColumn& vectors) const;

 private:
  template <class T>
  T At(std::int64_t row) const {
    T value;
    std::memcpy(&value, static_cast<const char*>(values_) + (offset_ + row) * sizeof(T), sizeof(T));
    return value;
  }
  bool IsValid(std::int64_t row) const {
    return validity_ == nullptr ||
           (validity_[(offset_ + row) / 8] >> ((offset_ + row) % 8) & 1) != 0;
  }
  // Calls visit(read), where read(row) gives a stored number in its own type.
  void WithStored(const auto& visit) const;
  std::int64_t Key(std::int64_t row) const;
  std::int64_t Entry(std::int64_t row) const;
  double Number(std::int64_t row) const;
  std::string_view Bytes(std::int64_t row) const;
  Range Items(std::int64_t row) const;  // Of a list or a text, in what lies below.

  Type type_;
  char storage_ = 'n';  // The type's, or that of a dictionary's keys.
  std::int64_t length_ = 0;
  std::int64_t offset_ = 0;
  const std::uint8_t* validity_ = nullptr;
  const void* values_ = nullptr;
  const void* const* more_buffers_ = nullptr;
  std::string constant_;
  std::shared_ptr<const Array> entries_;  // Of a dictionary.
  std::vector<Array> children_;
};

}  // namespace unisum::columnar
