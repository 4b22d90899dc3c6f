// Files, groups and attributes. Arrays are in hdf5_array.cc.
#include "data/io/hdf5.h"

#include "data/io/hdf5_handle.h"
#include "unisum/errors.h"

namespace unisum::hdf5 {
namespace {

// Called by every way into a file, because HDF5 keeps its error printing by thread.
void Prepare() {
  H5dont_atexit();  // Its clean-up crashes on a file that a full disk kept from closing.
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

// The innermost entry of HDF5's error stack, cut down to the system's message if it quotes one.
std::string LastCause() {
  std::string cause;
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &cause);
  const std::string quote = "error message = '";
  const std::size_t found = cause.find(quote);
  if (found == std::string::npos) return cause;
  const std::size_t begin = found + quote.size();
  return cause.substr(begin, cause.find('\'', begin) - begin);
}

Handle AccessWithoutLocks() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_file_locking(access, false, true);
  return access;
}

H5I_type_t KindOf(const Object::Open& group, const std::string& name) {
  const bool is_root = name.find_first_not_of("/.") == std::string::npos;
  if (!is_root && H5Lexists(group.id, name.c_str(), H5P_DEFAULT) <= 0) return H5I_BADID;
  return H5Iget_type(group.Child(H5Oopen(group.id, name.c_str(), H5P_DEFAULT), name, "open")->id);
}

// An attribute lies whole in its file, so a larger one is a lie.
std::size_t CountOfAttribute(const Object::Open& open, hid_t attribute, const std::string& action) {
  const Handle space = open.Own(H5Aget_space(attribute), action);
  const hssize_t count = open.Check(H5Sget_simple_extent_npoints(space), action);
  const auto bytes = static_cast<double>(H5Tget_size(open.Own(H5Aget_type(attribute), action)));
  if (static_cast<double>(count) * bytes > FileBytes(open.id))
    open.Fail(action, "it declares more than the file holds");
  return count;
}

std::string ReadingAttribute(const std::string& name) {
  return "read the attribute '" + name + "' of";
}

template <class T>
std::vector<T> ReadNumbers(const Object::Open& open, const std::string& name) {
  const std::string action = ReadingAttribute(name);
  const Handle attribute = open.Own(H5Aopen(open.id, name.c_str(), H5P_DEFAULT), action);
  std::vector<T> values(CountOfAttribute(open, attribute, action));
  if (!values.empty())
    open.Check(H5Aread(attribute, NativeType(TypeOf<T>()), values.data()), action);
  return values;
}

template <class T>
T OnlyValue(const Object::Open& open, const std::string& name, const std::vector<T>& values) {
  if (values.size() != 1) open.Fail(ReadingAttribute(name), "it is not a single value");
  return values[0];
}

void WriteAttribute(const Object::Open& open, const std::string& name, hid_t type,
                    const Shape& shape, const void* values) {
  const std::string action = "write the attribute '" + name + "' of";
  const Handle attribute = open.Own(
      H5Acreate2(open.id, name.c_str(), type, Space(shape), H5P_DEFAULT, H5P_DEFAULT), action);
  open.Check(H5Awrite(attribute, type, values), action);
}

}  // namespace

void Object::Open::Fail(const std::string& action, std::string cause) const {
  if (cause.empty()) cause = LastCause();
  if (!writing && (cause.find("bad version") != std::string::npos ||
                   cause.find("version number") != std::string::npos)) {
    cause += ". The file is damaged, or of a newer HDF5 than this build's " H5_PACKAGE_VERSION
             "; then save it again, in h5py without libver=\"latest\"";
  }
  const std::string object = path.empty() ? "the file" : path;
  const std::string message = file + ": cannot " + action + " " + object + ": " + cause;
  if (writing) throw RunError(message);
  throw InputError(message);
}

std::shared_ptr<Object::Open> Object::Open::Child(hid_t result, const std::string& name,
                                                  const std::string& action) const {
  auto child = std::make_shared<Open>(
      Open{Handle(result), file, name.starts_with('/') ? name : path + "/" + name, writing});
  child->Check(result, action);
  return child;
}

Handle TextType() {
  Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, H5T_VARIABLE);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

Handle Space(const Shape& shape) {
  if (shape.empty()) return Handle(H5Screate(H5S_SCALAR));
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  return Handle(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
}

bool IsHdf5(const std::string& path) {
  Prepare();
  return H5Fis_hdf5(path.c_str()) > 0;
}

std::string Object::Where() const {
  return open_->path.empty() ? open_->file : open_->file + ": " + open_->path;
}

bool Object::HasAttribute(const std::string& name) const {
  return H5Aexists(open_->id, name.c_str()) > 0;
}

std::int64_t Object::IntegerAttribute(const std::string& name) const {
  return OnlyValue(*open_, name, IntegersAttribute(name));
}

std::vector<std::int64_t> Object::IntegersAttribute(const std::string& name) const {
  return ReadNumbers<std::int64_t>(*open_, name);
}

double Object::RealAttribute(const std::string& name) const {
  return OnlyValue(*open_, name, ReadNumbers<double>(*open_, name));
}

std::string Object::TextAttribute(const std::string& name) const {
  const std::string action = ReadingAttribute(name);
  const Handle attribute = open_->Own(H5Aopen(open_->id, name.c_str(), H5P_DEFAULT), action);
  const Handle type = open_->Own(H5Aget_type(attribute), action);
  if (H5Tget_class(type) != H5T_STRING) open_->Fail(action, "it is not text");
  const auto read = [&](hid_t memory_type, void* buffer) {
    open_->Check(H5Aread(attribute, memory_type, buffer), action);
  };
  return OnlyValue(*open_, name,
                   ReadStrings(type, CountOfAttribute(*open_, attribute, action), read));
}

void Object::SetInteger(const std::string& name, std::int64_t value) const {
  WriteAttribute(*open_, name, H5T_NATIVE_INT64, {}, &value);
}

void Object::SetIntegers(const std::string& name, std::span<const std::int64_t> values) const {
  WriteAttribute(*open_, name, H5T_NATIVE_INT64, {std::ssize(values)}, values.data());
}

void Object::SetReal(const std::string& name, double value) const {
  WriteAttribute(*open_, name, H5T_NATIVE_DOUBLE, {}, &value);
}

void Object::SetText(const std::string& name, const std::string& value) const {
  const char* characters = value.c_str();
  WriteAttribute(*open_, name, TextType(), {}, static_cast<const void*>(&characters));
}

bool Group::HasArray(const std::string& name) const { return KindOf(*open_, name) == H5I_DATASET; }

bool Group::HasGroup(const std::string& name) const { return KindOf(*open_, name) == H5I_GROUP; }

Group Group::OpenGroup(const std::string& name) const {
  return Group(open_->Child(H5Gopen2(open_->id, name.c_str(), H5P_DEFAULT), name, "open"));
}

Group Group::CreateGroup(const std::string& name) const {
  const hid_t group = H5Gcreate2(open_->id, name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  return Group(open_->Child(group, name, "create"));
}

std::vector<std::string> Group::ListArrays() const {
  std::vector<std::string> names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  open_->Check(H5Lvisit(open_->id, H5_INDEX_NAME, H5_ITER_INC, add, &names), "list");
  std::erase_if(names, [&](const std::string& name) {
    return H5Iget_type(Handle(H5Oopen(open_->id, name.c_str(), H5P_DEFAULT))) != H5I_DATASET;
  });
  return names;
}

File File::OpenToRead(const std::string& path) {
  Prepare();
  const Handle access = AccessWithoutLocks();
  const auto open = std::make_shared<Open>(
      Open{Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access)), path, "", false});
  open->Check<hid_t>(open->id, "open");
  return File(open);
}

File File::Create(const std::string& path, const std::string& shown_as) {
  Prepare();
  const Handle access = AccessWithoutLocks();
  const auto open = std::make_shared<Open>(
      Open{Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)),
           shown_as.empty() ? path : shown_as, "", true});
  open->Check<hid_t>(open->id, "create");
  return File(open);
}

void File::Write(const std::string& path, const std::string& shown_as,
                 FunctionRef<void(const File&)> fill) {
  const File file = Create(path, shown_as);
  fill(file);
  Open& open = *file.open_;
  open.Check(H5Fflush(open.id, H5F_SCOPE_GLOBAL), "write");
  open.Check(H5Fclose(open.id.Release()), "write");
}

}  // namespace unisum::hdf5
