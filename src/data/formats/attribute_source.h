#pragma once

#include <memory>
#include <string>
#include <vector>

#include "data/formats/row_source.h"

namespace unisum {

// An attribute that is stored apart from the rows: a value for each, in file order. A bad one, or a
// wrong count, is an InputError that names the place. Only the coordinator reads it.
class AttributeSource {
 public:
  virtual ~AttributeSource() = default;
  virtual std::string Where() const = 0;
  // Fills `values` with those of the next rows.
  virtual void Read(std::vector<double>& values) = 0;
};

// From where the request's options say, for the `rows` rows of its data.
using OpenAttribute = std::unique_ptr<AttributeSource>(const ReadRequest& request,
                                                       const Attribute& attribute,
                                                       std::int64_t rows);
OpenAttribute OpenHdf5Attribute, OpenTextAttribute;

}  // namespace unisum
