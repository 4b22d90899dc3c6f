#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "data/text/vocabulary.h"

namespace unisum {

// One distinct label.
struct Class {
  double value = 0;
  std::string name;  // As first spelled in the data.

  bool is_integer() const { return value == std::trunc(value) && std::abs(value) <= 0x1p53; }

  bool operator==(const Class&) const = default;

  void serialize(auto& archive, unsigned /*version*/) { archive& value& name; }
};

// A column of the training table, and what became of it; or a cross of two.
struct Field {
  enum class Kind : std::uint8_t {
    kNumber,
    kCategory,
    kBins,  // A number, as the category of its range.
    kText,
    kVector,
    kCross,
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
      {"number", "category", "bins", "text", "vector", "cross", "label", "class", "weight",
       "offset", "exposure", "ignored", "date", "identifier", "free text", "empty"});

  std::string name;  // Empty if the table had no header.
  Kind kind = Kind::kNumber;
  std::int64_t missing = 0;
  double mean = 0;                      // Stands in for a missing number.
  std::vector<std::string> categories;  // Sorted, unless of bins; empty if they are hashed.
  std::string reference;                // A category that has no feature, and is not among those.

  std::vector<double> edges;                     // Between bins, rising. Each belongs to the lower.
  std::int64_t width = 0;                        // The features of a vector or a cross.
  std::array<std::int64_t, 2> operands{};        // Of a cross: two earlier fields.
  std::shared_ptr<const Vocabulary> vocabulary;  // Of text.

  bool is_column() const { return kind != Kind::kCross; }
  bool gives_features() const { return kind <= Kind::kCross; }
  // Whether its features depend on more of training's rows than their names tell.
  bool is_derived() const { return gives_features() && kind > Kind::kCategory; }
  // How many it gives, unless they are hashed.
  std::int64_t features() const {
    if (kind == Kind::kNumber) return 1;
    return vocabulary ? vocabulary->terms() : width + std::ssize(categories);
  }
  bool gives_labels() const { return kind == Kind::kLabel || kind == Kind::kClass; }
  std::string kind_name() const { return std::string(kKindNames[static_cast<int>(kind)]); }

  void serialize(auto& archive, unsigned /*version*/) {
    archive& name& kind& missing& mean& categories& reference& edges& width& operands[0] &
        operands[1];
    bool has_vocabulary = vocabulary != nullptr;
    archive& has_vocabulary;
    if (!has_vocabulary) return;
    if constexpr (std::decay_t<decltype(archive)>::is_loading::value) {
      const auto loaded = std::make_shared<Vocabulary>();
      archive >> *loaded;
      vocabulary = loaded;
    } else {
      archive << *vocabulary;
    }
  }
};

// The decisions made in reading training data, which later data must be read by.
struct Schema {
  std::int64_t features = 0;
  int index_base = 1;   // The LIBSVM index of the first feature.
  std::string problem;  // DataOptions::problem
  std::vector<std::string>
      feature_names;  // Empty if the data named none, or they are hashed or derived.
  std::vector<std::string> text_classes;  // Sorted. A text label's value is its place here.

  // Of a table, unless it holds returns. The columns come before the crosses, and the features
  // follow the fields. Hashed categories and their crosses share 2^hash_bits features at the end.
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
  std::size_t columns() const { return std::ranges::count_if(fields, &Field::is_column); }
  bool has_derived() const { return std::ranges::any_of(fields, &Field::is_derived); }
  bool Hashes(const Field& field) const;
  // Whether a table would get the same features by both.
  bool CodesLike(const Schema& other) const;
  // The oldest format whose readers would take new rows as this says.
  int FormatVersion() const;

  // "age", or "column 3" if it has no name.
  std::string NameOfField(std::size_t field) const;
  // From the fields.
  std::int64_t CountFeatures() const;
  std::vector<std::string> NameFeatures() const;
  // "age", "sex=male", "review=not bad", "age:sex=male", or else its LIBSVM index.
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
