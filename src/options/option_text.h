#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace unisum {

std::vector<std::string_view> Split(std::string_view text, char separator);

// The text given for an option. Each reading throws an InputError that names both.
class OptionText {
 public:
  OptionText(std::string_view option, std::string_view text) : option_(option), text_(text) {}

  bool Is(std::string_view word) const { return text_ == word; }

  std::string Text() const;
  bool Yes() const;        // Or no.
  char Character() const;  // Itself, or tab or space by name.
  double Number() const;   // Finite.
  bool HasTimeUnit() const {
    return text_.ends_with('s') || text_.ends_with('m') || text_.ends_with('h');
  }
  double Seconds() const;                                     // From 90, 90s, 1.5m or 2h.
  std::int64_t Integer(std::int64_t most = INT64_MAX) const;  // At most so far from 0.
  std::uint64_t Unsigned() const;
  std::vector<OptionText> Items() const;  // Between commas; none is empty.

 private:
  [[noreturn]] void Refuse(std::string_view expected) const;

  std::string_view option_;
  std::string_view text_;
};

}  // namespace unisum
