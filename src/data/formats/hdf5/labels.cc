#include "data/formats/hdf5/labels.h"

#include <fmt/core.h>

#include "data/column_names.h"
#include "data/formats/hdf5/part.h"
#include "data/io/encoding.h"
#include "data/text_classes.h"
#include "support/refuse.h"

namespace unisum {
namespace {

std::string ClassName(const hdf5::Array& array, std::int64_t row, const std::string& text) {
  if (text.empty() || !IsOneLine(text)) {
    throw InputError(
        fmt::format("{}: row {} (counting from 0) holds {}, which is no name of a class",
                    array.Where(), row, Shown(text)));
  }
  return Composed(AsUtf8(text));
}

}  // namespace

Hdf5Labels::Hdf5Labels(const hdf5::File& file, const std::string& name, std::int64_t rows)
    : coded_(file.HasGroup(name) && file.HasArray(name + "/codes") &&
             file.HasArray(name + "/categories")),
      array_(OpenPerRow(file, coded_ ? name + "/codes" : name, "label", rows)) {
  if (!coded_) return;
  const hdf5::Array categories = file.OpenArray(name + "/categories");
  Refuse(!array_.holds_integers(), array_.Where() + ": must hold whole numbers");
  if (!categories.holds_text()) {
    category_values_ = categories.Read<double>();
    return;
  }
  for (const std::string& text : categories.ReadTexts()) {
    category_names_.push_back(ClassName(categories, std::ssize(category_names_), text));
    category_values_.push_back(HashOfClass(category_names_.back()));
  }
}

void Hdf5Labels::Read(Range rows, Buffer& buffer) const {
  buffer.values.resize(rows.size());
  buffer.spellings.clear();
  if (array_.holds_text()) {
    buffer.texts = array_.ReadTextRows(rows.begin, rows.size());
    for (std::int64_t i = 0; i < rows.size(); ++i) {
      buffer.spellings.emplace_back(buffer.texts[i] =
                                        ClassName(array_, rows.begin + i, buffer.texts[i]));
      buffer.values[i] = HashOfClass(buffer.texts[i]);
    }
    return;
  }
  array_.ReadRows(rows.begin, rows.size(), buffer.values.data());
  if (coded_) Decode(rows, buffer);
  RequireFinite(array_, rows, 1, buffer.values.data());
}

// The spellings are copies, since a block can outlive the part that it is from.
void Hdf5Labels::Decode(Range rows, Buffer& buffer) const {
  buffer.texts.resize(are_text() ? rows.size() : 0);
  for (std::int64_t i = 0; i < rows.size(); ++i) {
    const double code = buffer.values[i];
    if (!(code >= 0 && code < static_cast<double>(category_values_.size()))) {
      throw InputError(
          fmt::format("{}: row {} (counting from 0) has the code {}, which is no category's; leave "
                      "out the rows with no label",
                      array_.Where(), rows.begin + i, code));
    }
    const auto place = static_cast<std::size_t>(code);
    buffer.values[i] = category_values_[place];
    if (are_text()) buffer.spellings.emplace_back(buffer.texts[i] = category_names_[place]);
  }
}

}  // namespace unisum
