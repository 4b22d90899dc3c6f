#include "options/option_text.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <optional>

#include "unisum/errors.h"

namespace unisum {
namespace {

template <class T>
std::optional<T> ParseAll(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  T value{};
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t begin = 0; begin <= text.size(); begin += pieces.back().size() + 1) {
    pieces.push_back(text.substr(begin, text.find(separator, begin) - begin));
  }
  return pieces;
}

std::string OptionText::Text() const {
  // In `-o --json` the value was forgotten: nobody means a file of that name.
  if (text_.empty() || text_.starts_with("--") || text_ == "-o") Refuse("a value");
  return std::string(text_);
}

bool OptionText::Yes() const {
  if (!Is("yes") && !Is("no")) Refuse("yes or no");
  return Is("yes");
}

char OptionText::Character() const {
  if (Is("tab") || Is("\\t")) return '\t';
  if (Is("space")) return ' ';
  if (text_.size() != 1) Refuse("one ASCII character");
  return text_[0];
}

double OptionText::Number() const {
  const std::optional<double> value = ParseAll<double>(text_);
  if (!value || !std::isfinite(*value)) Refuse("a finite number");
  return *value;
}

double OptionText::Seconds() const {
  const auto value = ParseAll<double>(text_.substr(0, text_.size() - (HasTimeUnit() ? 1 : 0)));
  if (!value || !std::isfinite(*value) || *value < 0) Refuse("a time, such as 30s, 10m or 2h");
  return *value * (text_.ends_with('h') ? 3600 : text_.ends_with('m') ? 60 : 1);
}

std::int64_t OptionText::Integer(std::int64_t most) const {
  std::optional<std::int64_t> value = ParseAll<std::int64_t>(text_);
  if (const auto real = ParseAll<double>(text_); !value && real) {  // As in 1e6.
    if (std::abs(*real) < 0x1p63 && *real == std::trunc(*real)) {
      value = static_cast<std::int64_t>(*real);
    }
  }
  if (!value) Refuse("a whole number");
  if (*value < -most || *value > most) Refuse("a whole number of a smaller size");
  return *value;
}

std::uint64_t OptionText::Unsigned() const {
  const std::optional<std::uint64_t> value = ParseAll<std::uint64_t>(text_);
  if (!value) Refuse("a whole number from 0 to 2^64 - 1");
  return *value;
}

std::vector<OptionText> OptionText::Items() const {
  std::vector<OptionText> items;
  for (const std::string_view item : Split(text_, ',')) {
    if (item.empty()) Refuse("a list with one comma between items");
    items.emplace_back(option_, item);
  }
  return items;
}

void OptionText::Refuse(std::string_view expected) const {
  throw InputError(fmt::format("{} needs {}, but got '{}'", option_, expected, text_));
}

}  // namespace unisum
