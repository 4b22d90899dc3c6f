#include "data/formats/libsvm/tokens.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <optional>
#include <string>

#include "data/input_limits.h"

namespace unisum::libsvm {
namespace {

std::string_view WithoutPlus(std::string_view text) {
  return text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
}

[[noreturn]] void RefuseLabel(std::string_view word) {
  if (word.find(':') != std::string_view::npos) {
    throw BadLine(fmt::format("the line starts with {}, not with a label", Quoted(word)));
  }
  if (word.find(',') != std::string_view::npos) {
    throw BadLine(
        fmt::format("{} is not one number; multi-label rows are not supported, nor decimal commas "
                    "in LIBSVM text",
                    Quoted(word)));
  }
  throw BadLine(fmt::format(
      "the label {} is not a number; a LIBSVM line reads 'label index:value ...'", Quoted(word)));
}

}  // namespace

std::string Quoted(std::string_view word) {
  constexpr std::size_t kLongest = 40;
  std::string shown;
  for (const char c : word.substr(0, kLongest)) {
    const auto byte = static_cast<unsigned char>(c);
    shown += byte >= ' ' && byte <= '~' ? std::string(1, c) : fmt::format("\\x{:02X}", byte);
  }
  return "'" + shown + (word.size() > kLongest ? "...'" : "'");
}

std::optional<double> ReadNumber(std::string_view text) {
  text = WithoutPlus(text);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars(text.data(), end, value);
  if (result.ec == std::errc::invalid_argument || result.ptr != end) return std::nullopt;
  return value;
}

double ReadLabel(std::string_view word) {
  // Most labels are one digit, perhaps signed.
  const int sign = static_cast<int>(word[0] == '+') - static_cast<int>(word[0] == '-');
  const int digit = word.back() - '0';
  if (std::ssize(word) == 1 + sign * sign && digit >= 0 && digit <= 9) return (sign | 1) * digit;

  const std::optional<double> label = ReadNumber(word);
  if (!label) RefuseLabel(word);
  if (!std::isfinite(*label)) {
    throw BadLine(fmt::format("the label {} is not a finite number", Quoted(word)));
  }
  return *label;
}

Entry ReadEntry(std::string_view word) {
  const std::size_t colon = word.find(':');
  if (colon == std::string_view::npos) {
    throw BadLine(fmt::format("expected index:value, found {}", Quoted(word)));
  }

  const std::string_view digits = WithoutPlus(word.substr(0, colon));
  std::uint64_t index = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), index);
  if (error == std::errc::invalid_argument || end != word.data() + colon) {
    throw BadLine(fmt::format("the index in {} is not a whole number, 0 or more", Quoted(word)));
  }
  if (error != std::errc() || index > kMaxFeatureIndex) {
    throw BadLine(
        fmt::format("the feature index in {} is above the limit of {}; renumber the features",
                    Quoted(word), kMaxFeatureIndex));
  }

  const std::optional<double> value = ReadNumber(word.substr(colon + 1));
  if (!value) throw BadLine(fmt::format("the value in {} is not a number", Quoted(word)));
  if (!std::isfinite(*value)) {
    throw BadLine(fmt::format("the value in {} is not a finite number", Quoted(word)));
  }
  return {static_cast<Column>(index), *value};
}

double ReadLongDecimal(const char* first, const char* end) {
  double value = 0;
  fast_float::from_chars(first, end, value);
  return value;
}

}  // namespace unisum::libsvm
