#pragma once

#include <string>
#include <vector>

#include "data/io/hdf5.h"
#include "support/threads.h"

namespace unisum {

// A data set's labels: numbers, text, or AnnData's codes into a list of categories.
class Hdf5Labels {
 public:
  // Holds the labels last read into it.
  struct Buffer {
    std::vector<double> values;
    std::vector<std::string> texts;
    std::vector<std::string_view> spellings;
  };

  Hdf5Labels(const hdf5::File& file, const std::string& name, std::int64_t rows);

  const hdf5::Array& array() const { return array_; }
  bool are_text() const { return array_.holds_text() || !category_names_.empty(); }

  void Read(Range rows, Buffer& buffer) const;

 private:
  void Decode(Range rows, Buffer& buffer) const;

  bool coded_;
  hdf5::Array array_;
  std::vector<std::string> category_names_;
  std::vector<double> category_values_;
};

}  // namespace unisum
