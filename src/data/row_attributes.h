#pragma once

// The numbers that a row has beside its features. Readers, the loader, `convert` and the
// checkpoint's fingerprint all go by the table here, and name no attribute but the label.

#include <array>
#include <cmath>
#include <span>
#include <string>

#include "data/schema.h"
#include "unisum/options.h"

namespace unisum {

struct Attribute {
  int number;  // Its place in kAttributes and in PerAttribute.
  const char* name;
  std::string DataOptions::*source;        // Its option, --NAME: a column, an array or a file.
  Field::Kind kind;                        // Of its column in a table.
  const char* array;                       // In a data set that `convert` writes.
  bool measures = false;                   // It is never negative, and not 0 for every row.
  Schema::Shift Schema::*shift = nullptr;  // If it is a part of the score.

  bool Admits(double value) const { return std::isfinite(value) && (!measures || value >= 0); }
  const char* range() const { return measures ? ", 0 or more" : ""; }  // After "a finite number".
  const char* article() const { return shift != nullptr ? "an" : "a"; }
  std::string option() const { return std::string("--") + name; }
};

inline constexpr std::array kAttributes = {
    Attribute{0, "label", &DataOptions::label, Field::Kind::kLabel, "/y"},
    Attribute{1, "weight", &DataOptions::weight, Field::Kind::kWeight, "/weight", true},
    Attribute{2, "offset", &DataOptions::offset, Field::Kind::kOffset, "/offset", false,
              &Schema::offset},
    Attribute{3, "exposure", &DataOptions::exposure, Field::Kind::kExposure, "/exposure", true,
              &Schema::exposure},
};
inline constexpr const Attribute& kLabelAttribute = kAttributes[0];
inline constexpr const Attribute& kWeightAttribute = kAttributes[1];
// Every row has a label, if only 0, and each format reads it in its own way. Not so these.
inline constexpr std::span kOptionalAttributes = std::span(kAttributes).subspan<1>();
inline constexpr std::span kShiftAttributes = std::span(kAttributes).subspan<2>();

// The optional attribute that a column holds; null if it holds none.
inline const Attribute* AttributeOf(const Field& field) {
  const auto found = std::ranges::find(kOptionalAttributes, field.kind, &Attribute::kind);
  return found != kOptionalAttributes.end() ? &*found : nullptr;
}

template <class T>
struct PerAttribute {
  T labels{};
  T weights{};
  T offsets{};
  T exposures{};

  static constexpr auto Member(const Attribute& attribute) {
    return std::array{&PerAttribute::labels, &PerAttribute::weights, &PerAttribute::offsets,
                      &PerAttribute::exposures}[attribute.number];
  }
  T& operator[](const Attribute& attribute) { return this->*Member(attribute); }
  const T& operator[](const Attribute& attribute) const { return this->*Member(attribute); }
};

// Which attributes a data set has. A rank that holds no rows cannot tell from its arrays.
using AttributeSet = PerAttribute<bool>;
inline constexpr AttributeSet kLabelsAlone{.labels = true};

// Of consecutive rows, borrowed. One that they lack is empty.
using AttributeViews = PerAttribute<std::span<const double>>;

}  // namespace unisum
