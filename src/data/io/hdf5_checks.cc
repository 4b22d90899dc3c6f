// Where HDF5 cannot get at an array's values it often gives zeros, and no error. So each array is
// looked over before it is read.
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cmath>
#include <filesystem>

#include "data/io/hdf5_handle.h"
#include "unisum/errors.h"

namespace unisum::hdf5 {
namespace {

namespace fs = std::filesystem;

// Calls get(buffer, size), which returns the text's length as HDF5's functions do.
std::string TextFrom(const auto& get) {
  std::string text(std::max<ssize_t>(get(nullptr, 0), 0), '\0');
  get(text.data(), text.size() + 1);
  return text;
}

void RequireFilters(const Object::Open& array, hid_t creation) {
  for (int number = 0; number < H5Pget_nfilters(creation); ++number) {
    std::array<char, 64> name{};
    const H5Z_filter_t filter = H5Pget_filter2(creation, number, nullptr, nullptr, nullptr,
                                               name.size() - 1, name.data(), nullptr);
    if (H5Zfilter_avail(filter) > 0) continue;
    array.Fail(
        "read",
        fmt::format(
            "it is compressed with the filter '{}' (number {}), which this HDF5 lacks; save it "
            "again with gzip or no compression, or set HDF5_PLUGIN_PATH to the filter's plug-in",
            name.data(), filter));
  }
}

// As the library looks: at an absolute path, then beside the file, then in the working directory.
fs::path FindSource(hid_t array, const fs::path& name) {
  fs::path file =
      TextFrom([&](char* text, std::size_t size) { return H5Fget_name(array, text, size); });
  if (name == ".") return file;
  const fs::path relative = name.is_absolute() ? name.filename() : name;
  std::error_code ignored;
  for (const fs::path& path :
       {name.is_absolute() ? name : fs::path(), file.parent_path() / relative, relative}) {
    if (fs::is_regular_file(path, ignored)) return path;
  }
  return {};
}

bool IsLockedByWriter(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  close(descriptor);
  return locked;
}

// Whether a source of this shape has all that a mapping takes from it.
bool Supplies(const Shape& shape, hid_t selection, hssize_t wanted) {
  double size = 1;
  for (const std::int64_t extent : shape) size *= static_cast<double>(extent);
  if (H5Sget_select_type(selection) == H5S_SEL_ALL) return size == static_cast<double>(wanted);
  std::array<hsize_t, H5S_MAX_RANK> first{};
  std::array<hsize_t, H5S_MAX_RANK> last{};
  if (H5Sget_simple_extent_ndims(selection) != std::ssize(shape) ||
      H5Sget_select_bounds(selection, first.data(), last.data()) < 0)
    return false;
  return std::ranges::equal(shape, std::span(last).first(shape.size()), std::greater());
}

void RequireSources(const Object::Open& array, hid_t creation) {
  constexpr int kDeepestNesting = 4;  // Sources may be virtual too, and may form a ring.
  thread_local int depth = 0;
  const auto fail = [&](const std::string& cause) {
    array.Fail("read", "it is a virtual array, " + cause);
  };
  if (depth == kDeepestNesting) fail("nested too deeply");
  const std::unique_ptr<int, void (*)(int*)> nested(&++depth, [](int* count) { --*count; });

  std::size_t count = 0;
  array.Check(H5Pget_virtual_count(creation, &count), "read");
  hssize_t unmapped = H5Sget_simple_extent_npoints(Handle(H5Dget_space(array.id)));
  for (std::size_t i = 0; i < count; ++i) {
    const std::string file = TextFrom([&](char* text, std::size_t size) {
      return H5Pget_virtual_filename(creation, i, text, size);
    });
    const std::string name = TextFrom([&](char* text, std::size_t size) {
      return H5Pget_virtual_dsetname(creation, i, text, size);
    });
    const hssize_t mapped = H5Sget_select_npoints(Handle(H5Pget_virtual_vspace(creation, i)));
    if (mapped < 0) fail("with no fixed extent; copy it into an ordinary one");
    const fs::path path = FindSource(array.id, file);
    if (path.empty()) fail(fmt::format("and its source {} is absent", file));
    if (file != "." && IsLockedByWriter(path))
      fail(fmt::format("and its source {} is locked by a program that has it open for writing",
                       file));
    Shape shape;
    try {
      shape = File::OpenToRead(path).OpenArray(name).shape();
    } catch (const InputError& error) {
      fail(std::string("and one of its sources fails: ") + error.what());
    }
    if (!Supplies(shape, Handle(H5Pget_virtual_srcspace(creation, i)), mapped))
      fail(fmt::format("and {} in its source {} is not of the size that it expects", name, file));
    unmapped -= mapped;
  }
  if (unmapped > 0) fail(fmt::format("and {} of its values have no source", unmapped));
}

}  // namespace

double FileBytes(hid_t object) {
  hsize_t bytes = 0;
  H5Fget_filesize(Handle(H5Iget_file_id(object)), &bytes);
  return static_cast<double>(bytes);
}

void RequireReadable(const Object::Open& array) {
  const Handle creation = array.Own(H5Dget_create_plist(array.id), "read");
  if (H5Pget_external_count(creation) > 0)
    array.Fail("read",
               "its values lie in raw external files, which unisum does not open; copy it into an "
               "ordinary array");
  RequireFilters(array, creation);
  if (H5Pget_layout(creation) == H5D_VIRTUAL) RequireSources(array, creation);
}

double Array::fill_value() const {
  double value = 0;
  const Handle creation = open_->Own(H5Dget_create_plist(open_->id), "read");
  return holds_numbers() && H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &value) >= 0 ? value : 0;
}

void Array::RequireWritten() const {
  // Deflate shrinks nothing by more than 1,032 times. Other filters can, on a small array.
  constexpr double kMostShrinkage = 1e4;
  constexpr double kSmallBytes = 1 << 26;

  const Handle creation = open_->Own(H5Dget_create_plist(open_->id), "read");
  const H5D_layout_t layout = H5Pget_layout(creation);
  const Shape extents = shape();
  std::array<hsize_t, H5S_MAX_RANK> chunk{};
  if (layout == H5D_CHUNKED)
    open_->Check(H5Pget_chunk(creation, H5S_MAX_RANK, chunk.data()), "read");
  auto bytes = static_cast<double>(H5Tget_size(Handle(H5Dget_type(open_->id))));
  double chunks = 1;
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    const auto extent = static_cast<double>(static_cast<hsize_t>(extents[axis]));
    bytes *= extent;
    chunks *= std::ceil(extent / static_cast<double>(std::max<hsize_t>(chunk[axis], 1)));
  }
  if (bytes == 0 || layout == H5D_VIRTUAL) return;

  const auto fail = [&](const std::string& cause) {
    open_->Fail("read",
                fmt::format("it declares the shape ({}), but {}", fmt::join(extents, ", "), cause));
  };
  const auto stored = static_cast<double>(H5Dget_storage_size(open_->id));
  if (stored == 0) fail("was never written");
  if (layout == H5D_CHUNKED) {
    hsize_t written = 0;
    open_->Check(H5Dget_num_chunks(open_->id, Handle(H5Dget_space(open_->id)), &written), "read");
    if (static_cast<double>(written) < chunks)
      fail(fmt::format("only {} of its {:.0f} chunks were ever written", written, chunks));
  }
  const double held = std::min(stored, FileBytes(open_->id));
  const double most =
      H5Pget_nfilters(creation) > 0 ? std::max(kMostShrinkage * held, kSmallBytes) : held;
  // In memory, a text of varying length is a pointer, which may be wider than in the file.
  if (bytes > (holds_text() ? 2 : 1) * most)
    fail(fmt::format("the file holds only {:.0f} bytes of it", held));
}

}  // namespace unisum::hdf5
