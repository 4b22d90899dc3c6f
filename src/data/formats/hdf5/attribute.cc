#include <fmt/core.h>

#include <algorithm>

#include "data/formats/formats.h"
#include "data/formats/hdf5/part.h"
#include "data/formats/hdf5/schema_file.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Each part holds the values of its own rows.
class Hdf5Attribute final : public AttributeSource {
 public:
  Hdf5Attribute(const ReadRequest& request, const Attribute& attribute)
      : request_(request), attribute_(attribute) {
    OpenNextPart();
  }

  std::string Where() const override {
    return request_.parts.size() == 1 ? array_->Where() : request_.path + ": " + name_;
  }

  void Read(std::vector<double>& values) override {
    for (std::span<double> rest(values); !rest.empty();) {
      if (unread_.size() == 0) OpenNextPart();
      const std::span<double> run = rest.first(std::min(std::ssize(rest), unread_.size()));
      array_->ReadRows(unread_.begin, std::ssize(run), run.data());
      for (const double value : run) {
        if (!attribute_.Admits(value)) {
          throw InputError(
              fmt::format("{}: row {} (counting from 0) holds {}, not a finite number{}",
                          array_->Where(), unread_.begin, value, attribute_.range()));
        }
        ++unread_.begin;
      }
      rest = rest.subspan(run.size());
    }
  }

 private:
  void OpenNextPart() {
    const std::string& path = request_.parts.at(next_part_++).path;
    unread_ = {0, Hdf5Part(request_, path).facts().rows};
    const hdf5::File file = hdf5::File::OpenToRead(path);
    name_ = NameIn(file);
    array_ = std::make_unique<hdf5::Array>(OpenPerRow(file, name_, attribute_.name, unread_.end));
  }

  // Unless one is named, it is the array that training had, or else the one that `convert` writes.
  // That also answers to the name of the column from which it was converted.
  std::string NameIn(const hdf5::File& file) const {
    const std::string& asked = request_.options.*attribute_.source;
    if (asked.empty()) {
      const std::string known = request_.schema ? (*request_.schema.*attribute_.shift).array : "";
      return !known.empty() && file.HasArray(known) ? known : attribute_.array;
    }
    if (file.HasArray(asked) || !HasSchema(file)) return asked;
    for (const Field& field : ReadSchema(file).fields) {
      if (field.name == asked && AttributeOf(field) != nullptr) return AttributeOf(field)->array;
    }
    return asked;
  }

  const ReadRequest& request_;
  const Attribute& attribute_;
  std::string name_;
  std::size_t next_part_ = 0;
  std::unique_ptr<hdf5::Array> array_;
  Range unread_;
};

}  // namespace

std::unique_ptr<AttributeSource> OpenHdf5Attribute(const ReadRequest& request,
                                                   const Attribute& attribute) {
  return std::make_unique<Hdf5Attribute>(request, attribute);
}

}  // namespace unisum
