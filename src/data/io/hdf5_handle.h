// What the sources behind data/io/hdf5.h share. Nothing else includes this file.
#pragma once

#include <hdf5.h>

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "data/io/hdf5.h"

namespace unisum::hdf5 {

// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(other.id_) { other.id_ = H5I_INVALID_HID; }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  hid_t Release() { return std::exchange(id_, H5I_INVALID_HID); }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

struct Object::Open {
  Handle id;
  std::string file;
  std::string path;  // Inside the file; empty for the root.
  bool writing = false;

  // Throws "file: cannot `action` path: cause", the cause being HDF5's own unless one is given.
  [[noreturn]] void Fail(const std::string& action, std::string cause = "") const;

  // HDF5 calls return a negative number on failure.
  template <class Result>
  Result Check(Result result, const std::string& action) const {
    if (result < 0) Fail(action);
    return result;
  }
  Handle Own(hid_t result, const std::string& action) const {
    return Handle(Check(result, action));
  }

  std::shared_ptr<Open> Child(hid_t result, const std::string& name,
                              const std::string& action) const;
};

// Of the file that holds an object.
double FileBytes(hid_t object);
// Throws for an array whose filters are not at hand, or whose values lie where they cannot be had.
void RequireReadable(const Object::Open& array);

hid_t NativeType(Type type);
Handle TextType();  // UTF-8 of any length.
Handle Space(const Shape& shape);

// Reads the strings of an array or attribute, whether of fixed or varying length.
// read(memory type, buffer) is the HDF5 call that fetches them.
std::vector<std::string> ReadStrings(hid_t stored_type, std::size_t count, auto read) {
  std::vector<std::string> texts;
  const Handle type(H5Tcopy(stored_type));
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    read(type, static_cast<void*>(pointers.data()));
    for (char* pointer : pointers) {
      texts.emplace_back(pointer != nullptr ? pointer : "");
      H5free_memory(pointer);
    }
    return texts;
  }
  const std::size_t width = H5Tget_size(type) + 1;
  H5Tset_size(type, width);
  H5Tset_strpad(type, H5T_STR_NULLTERM);
  std::vector<char> characters(count * width);
  read(type, characters.data());
  for (std::size_t index = 0; index < count; ++index) {
    texts.emplace_back(&characters[index * width]);
  }
  return texts;
}

}  // namespace unisum::hdf5
