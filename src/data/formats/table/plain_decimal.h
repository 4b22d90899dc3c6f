// The usual spelling of a number, "[-]digits[.digits]", read exactly and with few branches. The
// text lies in a TextChunk, whose margins are read too.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

#include "data/io/digits.h"

namespace unisum::table {

// Of 16 to 27 digits, as "%.17g" writes them. Dividend and divisor are exact in 64 bits, so
// rounding their quotient once more is right unless it lies midway between two doubles. False if in
// doubt.
inline bool ReadLongMagnitude(const char* end, unsigned count, unsigned after_point,
                              unsigned places, double& magnitude) {
  static constexpr auto kPowersOfTen = [] {
    std::array<long double, 28> powers{1};
    for (std::size_t k = 1; k < powers.size(); ++k) powers[k] = 10 * powers[k - 1];
    return powers;
  }();
  if (std::numeric_limits<long double>::digits < 64 || count - 16 > 11) return false;
  const unsigned lead = count - 16;
  const std::uint64_t high = after_point >= 16
                                 ? digits::AroundPoint(end - 16, lead, after_point - 16)
                                 : digits::AroundPoint(end - 17, lead, lead);
  if (high >= 900) return false;
  const std::uint64_t low = digits::AroundPoint(end, 16, std::min(after_point, 16U));
  const auto significand = static_cast<std::int64_t>(high * 10'000'000'000'000'000 + low);
  const long double quotient = significand / kPowersOfTen[places];
  magnitude = static_cast<double>(quotient);
  const long double mirror = quotient + (quotient - magnitude);
  return static_cast<double>(mirror) != mirror || quotient == magnitude;
}

// Returns the number's end, or null. Up to 15 digits, the quotient is one of two exact doubles.
[[gnu::always_inline]] inline const char* ReadPlainDecimal(const char* first, char mark,
                                                           double& value) {
  static constexpr auto kDivisors = [] {  // 1, -1, 10, -10, ...
    std::array<double, 32> divisors{1, -1};
    for (std::size_t k = 2; k < divisors.size(); ++k) divisors[k] = 10 * divisors[k - 2];
    return divisors;
  }();
  const std::size_t negative = *first == '-' ? 1 : 0;
  const std::uint64_t marks = digits::NonDigits(first) - negative;
  const std::size_t point = __builtin_ctzll(marks);
  std::size_t end = point;
  std::size_t count = end - negative;
  std::size_t places = 0;
  std::size_t after_point = count;
  if (first[point] == mark) {
    end = __builtin_ctzll(marks & (marks - 1));
    count = end - 1 - negative;
    after_point = places = end - 1 - point;
  }
  if (count - 1 < 15) [[likely]] {
    const auto significand =
        static_cast<std::int64_t>(digits::AroundPoint(first + end, count, after_point));
    value = static_cast<double>(significand) / kDivisors[2 * places + negative];
    return first + end;
  }
  if (!ReadLongMagnitude(first + end, count, after_point, places, value)) return nullptr;
  value *= kDivisors[negative];
  return first + end;
}

}  // namespace unisum::table
