#include <algorithm>
#include <functional>
#include <numeric>

#include "data/io/hdf5.h"
#include "data/io/hdf5_handle.h"

namespace unisum::hdf5 {
namespace {

constexpr std::int64_t kValuesPerChunk = 1 << 17;

std::int64_t Product(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies<>());
}

H5T_class_t ClassOf(hid_t array) { return H5Tget_class(Handle(H5Dget_type(array))); }

// Empty unless the array is chunked.
Shape ChunkShape(hid_t creation) {
  if (H5Pget_layout(creation) != H5D_CHUNKED) return {};
  hsize_t extents[H5S_MAX_RANK];
  return {extents, extents + std::max(H5Pget_chunk(creation, H5S_MAX_RANK, extents), 0)};
}

// A run along one axis: where it lies in the file, and its shape in memory.
struct Slab {
  Handle in_file;
  Handle in_memory;
};

Slab Select(Shape shape, std::size_t axis, std::int64_t first, std::int64_t count) {
  Handle in_file = Space(shape);
  shape.at(axis) = count;
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  std::vector<hsize_t> corner(shape.size());
  corner[axis] = first;
  H5Sselect_hyperslab(in_file, H5S_SELECT_SET, corner.data(), nullptr, extents.data(), nullptr);
  return {std::move(in_file), Space(shape)};
}

// Checksums are kept by chunk. Chunks are filled from the last dimension to the first.
void AddChecksums(hid_t creation, const Shape& shape) {
  std::vector<hsize_t> chunk(shape.size());
  std::int64_t room = kValuesPerChunk;
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    const std::int64_t extent = std::min(shape[axis], room);
    chunk[axis] = extent;
    room /= extent;
  }
  H5Pset_chunk(creation, static_cast<int>(chunk.size()), chunk.data());
  H5Pset_fletcher32(creation);
}

// Without time stamps, equal contents make equal files.
Handle TimelessCreation() {
  Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_obj_track_times(creation, false);
  return creation;
}

}  // namespace

hid_t NativeType(Type type) {
  const hid_t in_order[] = {H5T_NATIVE_UINT8, H5T_NATIVE_INT32,  H5T_NATIVE_UINT32,
                            H5T_NATIVE_INT64, H5T_NATIVE_UINT64, H5T_NATIVE_FLOAT,
                            H5T_NATIVE_DOUBLE};
  return in_order[static_cast<int>(type)];
}

Shape Array::shape() const {
  const Handle space = open_->Own(H5Dget_space(open_->id), "read");
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::vector<hsize_t> extents(open_->Check(H5Sget_simple_extent_ndims(space), "read"));
  H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  constexpr double kMostValues = 0x1p56;  // So that no count of values or of bytes overflows.
  double values = 1;
  for (const hsize_t extent : extents) values *= static_cast<double>(std::max<hsize_t>(extent, 1));
  if (values > kMostValues) open_->Fail("read", "it declares an absurd shape");
  return {extents.begin(), extents.end()};
}

std::int64_t Array::size() const { return Product(shape()); }

// h5py stores booleans as an enumeration.
bool Array::holds_integers() const {
  return ClassOf(open_->id) == H5T_INTEGER || ClassOf(open_->id) == H5T_ENUM;
}

bool Array::holds_unsigned() const {
  return ClassOf(open_->id) == H5T_INTEGER &&
         H5Tget_sign(Handle(H5Dget_type(open_->id))) == H5T_SGN_NONE;
}

bool Array::holds_numbers() const { return holds_integers() || ClassOf(open_->id) == H5T_FLOAT; }

bool Array::holds_text() const { return ClassOf(open_->id) == H5T_STRING; }

int Array::element_bytes() const {
  return static_cast<int>(H5Tget_size(Handle(H5Dget_type(open_->id))));
}

std::int64_t Array::chunk_rows() const {
  const Shape chunk = ChunkShape(open_->Own(H5Dget_create_plist(open_->id), "read"));
  return chunk.empty() ? 1 : chunk.front();
}

std::vector<std::string> Array::ReadTexts() const {
  if (!holds_text()) open_->Fail("read", "it is not text");
  if (size() == 0) return {};
  return ReadStrings(Handle(H5Dget_type(open_->id)), size(), [&](hid_t type, void* buffer) {
    open_->Check(H5Dread(open_->id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer), "read");
  });
}

std::vector<std::string> Array::ReadTextRows(std::int64_t first, std::int64_t count) const {
  if (count == 0) return {};
  const Slab slab = Select(shape(), 0, first, count);
  return ReadStrings(Handle(H5Dget_type(open_->id)), count, [&](hid_t type, void* buffer) {
    open_->Check(H5Dread(open_->id, type, slab.in_memory, slab.in_file, H5P_DEFAULT, buffer),
                 "read");
  });
}

void Array::ReadAll(Type type, void* values) const {
  if (!holds_numbers()) open_->Fail("read", "it does not hold numbers");
  if (size() == 0) return;
  open_->Check(H5Dread(open_->id, NativeType(type), H5S_ALL, H5S_ALL, H5P_DEFAULT, values), "read");
}

void Array::ReadRows(std::int64_t first, std::int64_t count, Type type, void* values) const {
  if (!holds_numbers()) open_->Fail("read", "it does not hold numbers");
  if (count == 0 || size() == 0) return;
  const Slab slab = Select(shape(), 0, first, count);
  open_->Check(
      H5Dread(open_->id, NativeType(type), slab.in_memory, slab.in_file, H5P_DEFAULT, values),
      "read");
}

void Array::WriteRows(std::int64_t first, std::int64_t count, Type type, const void* values) const {
  if (count == 0 || size() == 0) return;
  const Slab slab = Select(shape(), 0, first, count);
  open_->Check(
      H5Dwrite(open_->id, NativeType(type), slab.in_memory, slab.in_file, H5P_DEFAULT, values),
      "write");
}

void Array::ReadColumns(std::int64_t first, std::int64_t count, double* values) const {
  if (!holds_numbers()) open_->Fail("read", "it does not hold numbers");
  const Shape extents = shape();
  const Slab slab = Select(extents, extents.size() - 1, first, count);
  open_->Check(
      H5Dread(open_->id, H5T_NATIVE_DOUBLE, slab.in_memory, slab.in_file, H5P_DEFAULT, values),
      "read");
}

std::int64_t Array::chunk_columns() const {
  const Shape chunk = ChunkShape(open_->Own(H5Dget_create_plist(open_->id), "read"));
  return chunk.empty() ? 0 : chunk.back();
}

// HDF5 answers a question about an absent chunk with an error, as it would about a damaged one. So
// the chunks that are found must add up.
std::vector<std::int64_t> Array::ColumnsOfStoredChunks(double fill) const {
  const Handle creation = open_->Own(H5Dget_create_plist(open_->id), "read");
  const Shape chunk = ChunkShape(creation);
  const Shape extents = shape();
  const std::int64_t rows = extents.size() == 2 ? extents[0] : 1;
  double own_fill = 0;
  const bool skips =
      H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &own_fill) >= 0 && own_fill == fill;
  if (!skips) RequireWritten();
  hsize_t unfound = 0;
  open_->Check(H5Dget_num_chunks(open_->id, Space(extents), &unfound), "read");

  std::vector<std::int64_t> columns;
  for (std::int64_t first = 0; first < extents.back() && (unfound > 0 || !skips);
       first += chunk.back()) {
    const hsize_t before = unfound;
    for (std::int64_t row = 0; row < rows; row += chunk.front()) {
      const hsize_t corner[] = {static_cast<hsize_t>(row), static_cast<hsize_t>(first)};
      hsize_t bytes = 0;
      H5Dget_chunk_storage_size(open_->id, corner + 2 - extents.size(), &bytes);
      unfound -= bytes > 0 ? 1 : 0;
    }
    if (unfound < before || !skips) columns.push_back(first);
  }
  if (unfound != 0) open_->Fail("read", "its index of chunks is corrupt");
  return columns;
}

std::int64_t Array::stored_bytes() const {
  return static_cast<std::int64_t>(H5Dget_storage_size(open_->id));
}

void Array::WriteChunk(std::int64_t row, std::int64_t column,
                       std::span<const std::uint8_t> stream) const {
  const hsize_t corner[] = {static_cast<hsize_t>(row), static_cast<hsize_t>(column)};
  open_->Check(H5Dwrite_chunk(open_->id, H5P_DEFAULT, 0, corner + 2 - shape().size(), stream.size(),
                              stream.data()),
               "write");
}

Array Group::OpenArray(const std::string& name, Gaps gaps) const {
  Array array(open_->Child(H5Dopen2(open_->id, name.c_str(), H5P_DEFAULT), name, "open"));
  RequireReadable(*array.open_);
  if (gaps == Gaps::kRefused) array.RequireWritten();
  return array;
}

Array Group::CreateArray(const std::string& name, Type type, const Shape& shape,
                         Checksum checksum) const {
  const Handle creation = TimelessCreation();
  if (checksum == Checksum::kFletcher32 && Product(shape) > 0) AddChecksums(creation, shape);
  const Handle space = Space(shape);
  const hid_t array = H5Dcreate2(open_->id, name.c_str(), NativeType(type), space, H5P_DEFAULT,
                                 creation, H5P_DEFAULT);
  return Array(open_->Child(array, name, "create"));
}

Array Group::CreateSparseArray(const std::string& name, const Shape& shape,
                               std::int64_t chunk_columns, double fill) const {
  const Handle creation = TimelessCreation();
  if (Product(shape) > 0) {
    const hsize_t chunk[] = {1, static_cast<hsize_t>(chunk_columns)};
    H5Pset_chunk(creation, static_cast<int>(shape.size()), chunk + 2 - shape.size());
    H5Pset_deflate(creation, 1);
    H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &fill);
  }
  const hid_t array = H5Dcreate2(open_->id, name.c_str(), H5T_NATIVE_DOUBLE, Space(shape),
                                 H5P_DEFAULT, creation, H5P_DEFAULT);
  return Array(open_->Child(array, name, "create"));
}

void Group::WriteTexts(const std::string& name, std::span<const std::string> texts) const {
  const Handle type = TextType();
  const Handle space = Space({std::ssize(texts)});
  const Handle creation = TimelessCreation();
  const auto array = open_->Child(
      H5Dcreate2(open_->id, name.c_str(), type, space, H5P_DEFAULT, creation, H5P_DEFAULT), name,
      "create");
  if (texts.empty()) return;
  std::vector<const char*> pointers;
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  array->Check(H5Dwrite(array->id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                        static_cast<const void*>(pointers.data())),
               "write");
}

}  // namespace unisum::hdf5
