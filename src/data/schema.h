#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace unisum {

// One distinct label.
struct Class {
  double value = 0;
  std::string name;  // As first spelled in the data.

  bool operator==(const Class&) const = default;

  void serialize(auto& archive, unsigned /*version*/) { archive& value& name; }
};

// A column of the training table, and what became of it.
struct Field {
  enum class Kind : std::uint8_t {
    kNumber,
    kCategory,
    kLabel,  // A number.
    kClass,  // A label that is text.
    kWeight,
    kOffset,
    kExposure,
    // The rest are left out.
    kIgnored,
    kDate,
    kIdentifier,
    kFreeText,
    kEmpty,
  };
  // As model files and `inspect` call the kinds.
  static constexpr auto kKindNames = std::to_array<std::string_view>(
      {"number", "category", "label", "class", "weight", "offset", "exposure", "ignored", "date",
       "identifier", "free text", "empty"});

  std::string name;  // Empty if the table had no header.
  Kind kind = Kind::kNumber;
  std::int64_t missing = 0;
  double mean = 0;                      // Stands in for a missing number.
  std::vector<std::string> categories;  // Sorted; empty if they are hashed.
  std::string reference;                // A category that has no feature, and is not among those.

  bool gives_features() const { return kind == Kind::kNumber || kind == Kind::kCategory; }
  // How many it gives, unless its categories are hashed.
  std::int64_t features() const { return kind == Kind::kNumber ? 1 : std::ssize(categories); }
  bool gives_labels() const { return kind == Kind::kLabel || kind == Kind::kClass; }
  std::string kind_name() const { return std::string(kKindNames[static_cast<int>(kind)]); }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& name& kind& missing& mean& categories& reference;
  }
};

// The decisions made in reading training data, which later data must be read by.
struct Schema {
  std::int64_t features = 0;
  int index_base = 1;                      // The LIBSVM index of the first feature.
  std::string problem;                     // DataOptions::problem
  std::vector<std::string> feature_names;  // Empty if the data named none, or they are hashed.
  std::vector<std::string> text_classes;   // Sorted. A text label's value is its place here.

  // Of a table, unless it holds returns. The features follow the fields: one for a number, and one
  // for each category. Hashed categories share 2^hash_bits features after all the numbers.
  std::vector<Field> fields;
  int hash_bits = 0;
  std::vector<std::string> missing_words;  // Besides the usual ones.
  std::vector<std::string> kept_words;     // Usual ones that are categories or classes here.
  enum class Accents : std::uint8_t {
    kAsWritten,  // Words are compared byte by byte, as format 1 has it.
    kComposed,   // They are brought into Unicode's normal form C, which training's were in already.
    kRecomposed,  // Some of training's were not.
  };
  Accents accents = Accents::kAsWritten;
  char decimal_mark = '\0';  // Only if it was a comma, or thousands were set off.

  // What was added to the scores in training. New rows must then bring their own.
  struct Shift {
    bool used = false;
    std::string array;  // Its name in HDF5, if it had one.

    void serialize(auto& archive, unsigned /*version*/) { archive& used& array; }
  };
  Shift offset;
  Shift exposure;

  bool shifts() const { return offset.used || exposure.used; }
  // The oldest format whose readers would take new rows as this says.
  int FormatVersion() const;

  // "age", or "column 3" if it has no name.
  std::string NameOfField(std::size_t field) const;
  // From the fields.
  std::int64_t CountFeatures() const;
  std::vector<std::string> NameFeatures() const;
  // "age", "sex=male", or else its LIBSVM index.
  std::string NameOfFeature(std::int64_t feature) const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& features& index_base& problem& feature_names& text_classes;
    archive& fields& hash_bits& missing_words& kept_words& accents& decimal_mark& offset& exposure;
  }
};

// A feature as a message names it: 'age', or feature 7.
std::string ShownFeature(const Schema& schema, std::int64_t feature);

// Each label's place among the sorted classes, or -1 if it is not one of them.
inline std::vector<double> ClassNumbers(std::span<const double> labels,
                                        const std::vector<Class>& classes) {
  std::vector<double> numbers;
  numbers.reserve(labels.size());
  for (const double label : labels) {
    const auto found = std::ranges::lower_bound(classes, label, {}, &Class::value);
    const bool known = found != classes.end() && found->value == label;
    numbers.push_back(known ? static_cast<double>(found - classes.begin()) : -1);
  }
  return numbers;
}

}  // namespace unisum
