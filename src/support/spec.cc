#include "support/spec.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "unisum/errors.h"

namespace unisum {

Spec::Spec(std::string option, std::string text)
    : option_(std::move(option)), text_(std::move(text)), name_(text_.substr(0, text_.find(':'))) {
  for (std::size_t colon = name_.size(); colon < text_.size();) {
    const std::size_t end = std::min(text_.find(':', colon + 1), text_.size());
    const std::string_view field = std::string_view(text_).substr(colon + 1, end - colon - 1);
    double number = 0;
    const auto [stop, error] = std::from_chars(field.begin(), field.end(), number);
    if (error != std::errc() || stop != field.end() || std::isnan(number)) {
      Refuse(fmt::format("'{}' is not a number", field));
    }
    numbers_.push_back(number);
    colon = end;
  }
}

void Spec::ExpectNumbers(std::string_view usage) const {
  const auto most = std::ranges::count(usage, ':');
  if (std::ssize(numbers_) > most || std::ssize(numbers_) < most - std::ranges::count(usage, '['))
    Refuse("write it as " + std::string(usage));
}

void Spec::Refuse(const std::string& reason) const {
  throw InputError(fmt::format("{} '{}': {}", option_, text_, reason));
}

}  // namespace unisum
