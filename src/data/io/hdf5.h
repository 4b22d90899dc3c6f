// The little of HDF5 that data sets, models and checkpoints need. A failure in a file opened for
// reading is an InputError, and in one being written a RunError; both name the file and the object.
#pragma once

#include <cstdint>
#include <memory>
#include <ranges>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "support/function_ref.h"

namespace unisum::hdf5 {

using Shape = std::vector<std::int64_t>;

// Number types in memory. HDF5 converts between these and whatever the file holds.
enum class Type : std::uint8_t { kUint8, kInt32, kUint32, kInt64, kUint64, kFloat, kDouble };

template <class T>
constexpr Type TypeOf() {
  if constexpr (std::is_same_v<T, std::uint8_t>) return Type::kUint8;
  if constexpr (std::is_same_v<T, std::int32_t>) return Type::kInt32;
  if constexpr (std::is_same_v<T, std::uint32_t>) return Type::kUint32;
  if constexpr (std::is_same_v<T, std::int64_t>) return Type::kInt64;
  if constexpr (std::is_same_v<T, std::uint64_t>) return Type::kUint64;
  if constexpr (std::is_same_v<T, float>) return Type::kFloat;
  static_assert(std::is_arithmetic_v<T> && (sizeof(T) >= 4 || std::is_same_v<T, std::uint8_t>));
  return Type::kDouble;
}

// Whether `path` is a readable file with HDF5's signature.
bool IsHdf5(const std::string& path);

// A group or an array, with its attributes. Copies share the open object.
class Object {
 public:
  // "file.h5: /path/inside", for messages.
  std::string Where() const;

  bool HasAttribute(const std::string& name) const;
  std::int64_t IntegerAttribute(const std::string& name) const;
  std::vector<std::int64_t> IntegersAttribute(const std::string& name) const;
  double RealAttribute(const std::string& name) const;
  std::string TextAttribute(const std::string& name) const;

  void SetInteger(const std::string& name, std::int64_t value) const;
  void SetIntegers(const std::string& name, std::span<const std::int64_t> values) const;
  void SetReal(const std::string& name, double value) const;
  void SetText(const std::string& name, const std::string& value) const;

  struct Open;  // Defined where the HDF5 headers are.

 protected:
  explicit Object(std::shared_ptr<Open> open) : open_(std::move(open)) {}

  std::shared_ptr<Open> open_;
};

// What HDF5 calls a data set. Its rows run along the first dimension.
class Array : public Object {
 public:
  Shape shape() const;
  std::int64_t size() const;  // The product of the shape.
  bool holds_numbers() const;
  bool holds_integers() const;
  bool holds_unsigned() const;
  bool holds_text() const;
  int element_bytes() const;
  std::int64_t chunk_rows() const;  // 1 unless the array is chunked.

  template <class T>
  std::vector<T> Read() const {
    std::vector<T> values(size());
    ReadAll(TypeOf<T>(), values.data());
    return values;
  }
  std::vector<std::string> ReadTexts() const;
  std::vector<std::string> ReadTextRows(std::int64_t first, std::int64_t count) const;

  // Throws unless the file holds every value, where the library would make up the rest.
  void RequireWritten() const;
  // The number that stands where none was written: 0, unless the writer chose another.
  double fill_value() const;

  template <class T>
  void ReadRows(std::int64_t first, std::int64_t count, T* values) const {
    ReadRows(first, count, TypeOf<T>(), values);
  }
  template <class T>
  void WriteRows(std::int64_t first, std::int64_t count, const T* values) const {
    WriteRows(first, count, TypeOf<T>(), values);
  }

  // The rest is for arrays of one or two dimensions, whose columns run along the last.

  // Reads some columns of every row.
  void ReadColumns(std::int64_t first, std::int64_t count, double* values) const;
  // The columns of a chunk; 0 unless the array is chunked.
  std::int64_t chunk_columns() const;
  // The first columns of the chunks that may hold anything but `fill`, increasing.
  std::vector<std::int64_t> ColumnsOfStoredChunks(double fill) const;
  std::int64_t stored_bytes() const;
  // For an array from CreateSparseArray: a chunk that is already a zlib stream.
  void WriteChunk(std::int64_t row, std::int64_t column,
                  std::span<const std::uint8_t> stream) const;

 private:
  friend class Group;
  using Object::Object;

  void ReadAll(Type type, void* values) const;
  void ReadRows(std::int64_t first, std::int64_t count, Type type, void* values) const;
  void WriteRows(std::int64_t first, std::int64_t count, Type type, const void* values) const;
};

// With kFletcher32, reading a damaged array fails.
enum class Checksum : std::uint8_t { kNone, kFletcher32 };

// Whether an array may have chunks that were never written.
enum class Gaps : std::uint8_t { kRefused, kAllowed };

// Names may be paths, such as "/train/data".
class Group : public Object {
 public:
  // Both throw if there is something by that name, but it cannot be opened.
  bool HasArray(const std::string& name) const;
  bool HasGroup(const std::string& name) const;
  // Throws for an array that would not read as it was written; see hdf5_checks.cc.
  Array OpenArray(const std::string& name, Gaps gaps = Gaps::kRefused) const;
  Group OpenGroup(const std::string& name) const;
  // The paths, from this group, of all arrays below it.
  std::vector<std::string> ListArrays() const;

  Group CreateGroup(const std::string& name) const;
  Array CreateArray(const std::string& name, Type type, const Shape& shape,
                    Checksum checksum = Checksum::kNone) const;
  // Of doubles, in deflated chunks of one row each. One that is never written takes no room, and
  // reads as `fill`.
  Array CreateSparseArray(const std::string& name, const Shape& shape, std::int64_t chunk_columns,
                          double fill) const;
  void WriteTexts(const std::string& name, std::span<const std::string> texts) const;

  // Creates and fills an array; with no shape, a one-dimensional one.
  template <std::ranges::contiguous_range Values>
  Array Write(const std::string& name, const Values& values, Shape shape = {},
              Checksum checksum = Checksum::kNone) const {
    if (shape.empty()) shape = {std::ssize(values)};
    Array array = CreateArray(name, TypeOf<std::ranges::range_value_t<Values>>(), shape, checksum);
    array.WriteRows(0, shape[0], std::data(values));
    return array;
  }

 protected:
  using Object::Object;
};

// A file's root group. No locks are taken. The file closes with the last object opened from it.
class File : public Group {
 public:
  static File OpenToRead(const std::string& path);
  // Messages call the file `shown_as`, if given: `path` is usually a temporary.
  static File Create(const std::string& path, const std::string& shown_as = "");
  // Creates, fills and closes a file. Network file systems and quotas report a fault only at the
  // close, which a destructor could not pass on, so `fill` must keep nothing open.
  static void Write(const std::string& path, const std::string& shown_as,
                    FunctionRef<void(const File&)> fill);
  using Group::Write;

 private:
  using Group::Group;
};

}  // namespace unisum::hdf5
