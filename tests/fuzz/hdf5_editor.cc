#include "hdf5_editor.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "data/io/hdf5_handle.h"

namespace unisum {
namespace {

using hdf5::Handle;
using Extents = std::vector<hsize_t>;

constexpr double kMostWritten = 1 << 12;

double CountOf(const Extents& extents) {
  return std::accumulate(extents.begin(), extents.end(), 1.0, [](double count, hsize_t extent) {
    return count * static_cast<double>(extent);
  });
}

Handle SpaceOf(const Extents& extents) {
  return Handle(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
}

Extents ExtentsOf(hid_t space) {
  Extents extents(std::max(H5Sget_simple_extent_ndims(space), 0));
  H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  return extents;
}

class Editor {
 public:
  Editor(const std::string& path, FuzzedDataProvider& choices)
      : file_(H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT)), choices_(choices) {
    const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* list) {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return herr_t{0};
    };
    H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, add, &names_);
  }

  void Edit() {
    const std::string name = AnyName();
    switch (Below(8)) {
      case 0:
        H5Ldelete(file_, name.c_str(), H5P_DEFAULT);
        break;
      case 1:
        Relink(name);
        break;
      case 2:
      case 3:
        ChangeValue(name);
        break;
      case 4:
      case 5:
        ReplaceArray(name);
        break;
      default:
        ChangeAttribute(
            Handle(H5Oopen(file_, choices_.ConsumeBool() ? "/" : name.c_str(), H5P_DEFAULT)));
    }
  }

 private:
  std::size_t Below(std::size_t end) {
    return choices_.ConsumeIntegralInRange<std::size_t>(0, end - 1);
  }

  std::string AnyName() {
    if (Below(8) < 7 && !names_.empty()) return names_[Below(names_.size())];
    return choices_.PickValueInArray(
        {"X", "y", "feature_names", "class_names", "class_values", "classes", "class_weights",
         "scales", "keys", "weight", "X_next", "schema/text_classes", "schema/columns/kept_words"});
  }
  double AnyNumber() {
    if (choices_.ConsumeBool()) return choices_.ConsumeIntegral<std::int8_t>();
    return choices_.PickValueInArray<double>({0, 0.5, 4096, 65536, 1e6, 0x1p31, 0x1p32 - 1, 0x1p40,
                                              0x1p62, -0x1p63, 1e308, 1e-320, HUGE_VAL, NAN});
  }
  std::string AnyText() {
    if (choices_.ConsumeBool()) return choices_.ConsumeRandomLengthString(12);
    return choices_.PickValueInArray({"", "model", "checkpoint", "softmax", "squared", "user",
                                      "mean-variance", "policy-evaluation", "category", "number",
                                      "class", "label", "relu", "csc", ",", "simplex"});
  }
  Extents Reshaped(Extents extents) {
    if (Below(4) == 3) extents.resize(Below(4), 1);
    for (hsize_t& extent : extents) {
      const double number = AnyNumber();
      if (choices_.ConsumeBool())
        extent = number >= 0 && number < 0x1p63 ? static_cast<hsize_t>(number) : extent + 1;
    }
    return extents;
  }
  Handle AnyType(hid_t old) {
    const hid_t types[] = {old,
                           old,
                           H5T_NATIVE_DOUBLE,
                           H5T_NATIVE_FLOAT,
                           H5T_NATIVE_INT64,
                           H5T_NATIVE_UINT8,
                           H5T_STD_I16BE,
                           H5T_NATIVE_LDOUBLE,
                           H5T_NATIVE_B8,
                           H5T_C_S1};
    const hid_t type = choices_.PickValueInArray(types);
    if (type < 0 || Below(8) == 7) return hdf5::TextType();
    Handle copy(H5Tcopy(type));
    if (type == H5T_C_S1) H5Tset_size(copy, choices_.PickValueInArray({1, 5, 300}));
    return copy;
  }

  // write(type in memory, values) stores so many, each one of two.
  template <class Write>
  void Fill(hid_t type, double count, std::vector<double> numbers, const Write& write) {
    if (count < 1 || count > kMostWritten) return;
    const auto size = static_cast<std::size_t>(count);
    if (H5Tget_class(type) != H5T_STRING) {
      numbers.resize(size, AnyNumber());
      return write(H5T_NATIVE_DOUBLE, numbers.data());
    }
    const std::string texts[] = {AnyText(), AnyText()};
    const std::size_t width = H5Tget_size(type);
    std::vector<const char*> pointers;
    std::string characters(size * width, '\0');
    for (std::size_t i = 0; i < size; ++i) {
      pointers.push_back(texts[i % 2].c_str());
      texts[i % 2].copy(&characters[i * width], width);
    }
    write(type, H5Tis_variable_str(type) > 0 ? static_cast<const void*>(pointers.data())
                                             : characters.data());
  }

  static std::vector<double> NumbersOf(hid_t array) {
    const double count = CountOf(ExtentsOf(Handle(H5Dget_space(array))));
    const bool plain = H5Pget_layout(Handle(H5Dget_create_plist(array))) != H5D_VIRTUAL;
    std::vector<double> numbers(count <= kMostWritten && plain ? static_cast<std::size_t>(count)
                                                               : 0);
    if (numbers.empty() ||
        H5Dread(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data()) < 0)
      return {};
    return numbers;
  }

  void ChangeValue(const std::string& name) {
    const Handle array(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
    std::vector<double> numbers = NumbersOf(array);
    if (numbers.empty()) return;
    numbers[Below(numbers.size())] = AnyNumber();
    H5Dwrite(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data());
  }

  void Relink(const std::string& name) {
    H5Ldelete(file_, name.c_str(), H5P_DEFAULT);
    if (choices_.ConsumeBool()) {
      H5Lcreate_soft(("/" + AnyName()).c_str(), file_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT);
    } else {
      const Handle group(H5Gcreate2(file_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    }
  }

  void ReplaceArray(const std::string& name) {
    const Handle old(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
    const Handle type = AnyType(Handle(H5Dget_type(old)));
    const Extents extents = Reshaped(old < 0 ? Extents{2} : ExtentsOf(Handle(H5Dget_space(old))));
    const std::vector<double> numbers = NumbersOf(old);
    if (CountOf(extents) > 0x1p52) return;  // The library's own sums would overflow.
    const Handle space = SpaceOf(extents);
    const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    const std::size_t layout = Below(6);
    if (layout == 3 || layout == 4) {
      Extents chunk = extents;
      for (hsize_t& extent : chunk)
        extent = std::clamp<hsize_t>(choices_.PickValueInArray({1, 3, 4096}), 1,
                                     std::max<hsize_t>(extent, 1));
      if (CountOf(chunk) <= kMostWritten)
        H5Pset_chunk(creation, static_cast<int>(chunk.size()), chunk.data());
      if (layout == 4) H5Pset_deflate(creation, 1);
    }
    if (layout == 5)
      H5Pset_virtual(creation, space, choices_.ConsumeBool() ? "." : "absent.h5", AnyName().c_str(),
                     space);
    H5Ldelete(file_, name.c_str(), H5P_DEFAULT);
    const Handle array(
        H5Dcreate2(file_, name.c_str(), type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    if (layout == 5 || Below(8) == 7) return;
    Fill(type, CountOf(extents), numbers, [&](hid_t memory_type, const void* values) {
      H5Dwrite(array, memory_type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
    });
  }

  void ChangeAttribute(hid_t object) {
    std::vector<std::string> names = {
        choices_.PickValueInArray({"hidden", "shape", "index_base", "format", "problem",
                                   "_FillValue", "accents", "decimal_mark"})};
    const auto add = [](hid_t /*object*/, const char* name, const H5A_info_t* /*info*/,
                        void* list) {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return herr_t{0};
    };
    H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names);
    const std::string name = names[Below(names.size())];
    const auto [type, extents] = [&] {
      const Handle old(H5Aopen(object, name.c_str(), H5P_DEFAULT));
      return std::pair(AnyType(Handle(H5Aget_type(old))),
                       Reshaped(ExtentsOf(Handle(H5Aget_space(old)))));
    }();
    H5Adelete(object, name.c_str());
    if (Below(8) == 7 || CountOf(extents) > kMostWritten) return;
    const Handle attribute(
        H5Acreate2(object, name.c_str(), type, SpaceOf(extents), H5P_DEFAULT, H5P_DEFAULT));
    Fill(type, CountOf(extents), {AnyNumber()},
         [&](hid_t memory_type, const void* values) { H5Awrite(attribute, memory_type, values); });
  }

  Handle file_;
  FuzzedDataProvider& choices_;
  std::vector<std::string> names_;
};

}  // namespace

void EditHdf5(const std::string& path, FuzzedDataProvider& choices) {
  constexpr int kMostEdits = 6;
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  Editor editor(path, choices);
  for (int edit = 0; edit < kMostEdits && choices.remaining_bytes() > 0; ++edit) editor.Edit();
}

}  // namespace unisum
