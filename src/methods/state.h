#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

#include "support/vector.h"

namespace unisum {

class RowTable;

// A walk over a method's state that either saves it or loads it. Each field is named once:
//
//     state("point", point_)("curvature", curvature_);
//
// A part with a Serialize of its own nests under its name. Names are part of the stored format.
class State {
 public:
  virtual ~State() = default;

  virtual bool loading() const = 0;

  template <class Field>
  State& operator()(std::string_view name, Field& field) {
    if constexpr (requires { field.Serialize(*this); }) {
      Within(name, [&] { field.Serialize(*this); });
    } else if constexpr (std::is_integral_v<Field> || std::is_enum_v<Field>) {
      auto wide = static_cast<std::int64_t>(field);
      Visit(path_ + std::string(name), wide);
      field = static_cast<Field>(wide);
    } else {
      Visit(path_ + std::string(name), field);
    }
    return *this;
  }

  // While loading: whether the file has this field, which an older one may lack.
  bool Has(std::string_view name) { return HasField(path_ + std::string(name)); }

  // Lets `walk` name its fields under this one.
  void Within(std::string_view name, const auto& walk) {
    const std::size_t outer = path_.size();
    (path_ += name) += '.';
    walk();
    path_.resize(outer);
  }

  // For a vector that does not follow the model's keys, and is the same on every server.
  State& Common(std::string_view name, Vector& array) {
    VisitCommon(path_ + std::string(name), array);
    return *this;
  }

 protected:
  virtual bool HasField(const std::string& path) = 0;
  virtual void VisitCommon(const std::string& path, Vector& array) { Visit(path, array); }
  // Loading resizes an array to its stored length.
  virtual void Visit(const std::string& path, std::int64_t& number) = 0;
  virtual void Visit(const std::string& path, double& number) = 0;
  virtual void Visit(const std::string& path, Vector& array) = 0;
  virtual void Visit(const std::string& path, RowTable& table) = 0;

 private:
  std::string path_;
};

}  // namespace unisum
