#include "data/formats/columnar/spelling.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>
#include <vector>

namespace unisum::columnar {
namespace {

// Rounds down, and leaves the remainder.
std::int64_t TakeQuotient(std::int64_t& number, std::int64_t divisor) {
  const std::int64_t quotient = number / divisor - (number % divisor < 0 ? 1 : 0);
  number = (number % divisor + divisor) % divisor;
  return quotient;
}

}  // namespace

std::string SpelledDecimal(std::string_view bytes, int scale) {
  std::vector<std::uint32_t> limbs(bytes.size() / sizeof(std::uint32_t));
  std::memcpy(limbs.data(), bytes.data(), bytes.size());
  const bool negative = limbs.back() >> 31 != 0;
  for (bool carry = true; std::uint32_t & limb : limbs) {
    if (negative) carry &= (limb = ~limb + (carry ? 1 : 0)) == 0;
  }
  std::string text;  // Backwards.
  while (!limbs.empty() || std::ssize(text) <= std::max(scale, 0)) {
    std::uint64_t rest = 0;
    for (auto limb = limbs.rbegin(); limb != limbs.rend(); ++limb) {
      rest = rest << 32 | *limb;
      *limb = static_cast<std::uint32_t>(rest / 10);
      rest %= 10;
    }
    text += static_cast<char>('0' + rest);
    while (!limbs.empty() && limbs.back() == 0) limbs.pop_back();
    constexpr int kMostScale = 76;  // Arrow's greatest precision.
    if (limbs.empty() && scale > kMostScale) break;
  }
  const bool has_point = scale > 0 && scale < std::ssize(text);
  if (has_point) text.insert(scale, ".");
  if (negative) text += '-';
  std::ranges::reverse(text);
  return has_point || scale == 0 ? text : fmt::format("{}e{}", text, -std::int64_t{scale});
}

std::string SpelledTime(std::int64_t ticks, const Type& type) {
  constexpr std::int64_t kSecondsInDay = 86'400;
  constexpr std::int64_t kMostDays = 10'000'000;  // Of the standard library's calendar.
  std::int64_t fraction = ticks;
  std::int64_t seconds = TakeQuotient(fraction, std::llround(std::pow(10, type.scale)));
  const std::int64_t days = type.format == "tdD" ? ticks : TakeQuotient(seconds, kSecondsInDay);
  if (std::abs(days) > kMostDays) return days > 0 ? "infinity" : "-infinity";
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  std::string day = fmt::format("{:04}-{:02}-{:02}", int{date.year()}, unsigned{date.month()},
                                unsigned{date.day()});
  if (type.meaning == Type::Meaning::kDay) return day;

  std::string time =
      fmt::format("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
  if (fraction > 0) time += fmt::format(".{:0{}}", fraction, type.scale);
  while (fraction > 0 && time.ends_with("000")) time.resize(time.size() - 3);
  if (type.meaning == Type::Meaning::kTimeOfDay) return time;
  return day + ' ' + time + (type.format.ends_with(':') ? "" : "+00:00");
}

std::string SpelledBytes(std::string_view bytes, const Type& type) {
  std::string text;
  for (const unsigned char byte : bytes) text += fmt::format("{:02x}", byte);
  if (type.size != 16) return text;
  for (const int place : {20, 16, 12, 8}) text.insert(place, "-");
  return text;
}

}  // namespace unisum::columnar
