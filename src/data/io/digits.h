// Decimal text to numbers, many characters at a time. Each function may read up to 32 bytes on
// either side of its argument. Plain decimals are read 1.5 to 3 times as fast as by fast_float,
// which takes all others; bench/own_kernels.cc measures that.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace unisum::digits {

static_assert(std::endian::native == std::endian::little);

inline std::uint64_t Load8(const char* text) {
  std::uint64_t word = 0;
  std::memcpy(&word, text, sizeof word);
  return word;
}

// The value of 1 to 8 digits. Each multiplication joins neighbours: ones, then pairs, then fours.
inline std::uint64_t UpTo8(const char* first, unsigned count) {
  std::uint64_t word = Load8(first) << (64 - 8 * count);
  word = (word & 0x0F0F0F0F0F0F0F0F) * (10 << 8 | 1) >> 8;
  word = (word & 0x00FF00FF00FF00FF) * (100 << 16 | 1) >> 16;
  return (word & 0x0000FFFF0000FFFF) * (std::uint64_t{10000} << 32 | 1) >> 32;
}

// The two functions below, for any processor.
namespace plain {

inline std::uint64_t NonDigits(const char* text) {
  std::uint64_t mask = ~std::uint64_t{0} << 32;
  for (int at = 0; at < 32; ++at) mask |= std::uint64_t{text[at] < '0' || text[at] > '9'} << at;
  return mask;
}

inline std::uint64_t AroundPoint(const char* end, unsigned count, unsigned after_point) {
  std::uint64_t value = 0;
  for (unsigned back = count; back > 0; --back) {
    value = 10 * value + (*(end - back - (back > after_point ? 1 : 0)) - '0');
  }
  return value;
}

}  // namespace plain

#ifdef __SSE2__
// NOLINTBEGIN(portability-simd-intrinsics): every x86-64 has SSE2, so nothing is dispatched.

inline __m128i Load16(const void* bytes) {
  return _mm_loadu_si128(static_cast<const __m128i*>(bytes));
}

// Bit k is clear if k < 32 and text[k] is a digit.
inline std::uint64_t NonDigits(const char* text) {
  const auto digits_of = [](__m128i bytes) -> std::uint32_t {
    const __m128i moved = _mm_add_epi8(bytes, _mm_set1_epi8(127 - '9'));  // '9' to the very top.
    return _mm_movemask_epi8(_mm_cmpgt_epi8(moved, _mm_set1_epi8(127 - 10)));
  };
  return ~std::uint64_t{digits_of(Load16(text)) | digits_of(Load16(text + 16)) << 16};
}

// The value of the last `count` <= 16 digits before `end`, passing over a point that precedes the
// last `after_point` <= count of them.
inline std::uint64_t AroundPoint(const char* end, unsigned count, unsigned after_point) {
  // Sixteen bytes from position k keep the values of the last k digits.
  static constexpr std::array<std::uint8_t, 32> kKeepLast = {
      0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,
      15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15};
  const __m128i fraction = Load16(&kKeepLast[after_point]);
  const __m128i whole = _mm_xor_si128(Load16(&kKeepLast[count]), fraction);
  const __m128i ones = _mm_or_si128(_mm_and_si128(Load16(end - 16), fraction),
                                    _mm_and_si128(Load16(end - 17), whole));
  const __m128i pairs = _mm_srli_epi16(_mm_mullo_epi16(ones, _mm_set1_epi16(10 << 8 | 1)), 8);
  const __m128i fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
  const __m128i eights =
      _mm_madd_epi16(_mm_packs_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10000));
  const auto halves = static_cast<std::uint64_t>(_mm_cvtsi128_si64(eights));
  return (halves & 0xFFFFFFFF) * 100'000'000 + (halves >> 32);
}

// NOLINTEND(portability-simd-intrinsics)
#else
using plain::AroundPoint;
using plain::NonDigits;
#endif

}  // namespace unisum::digits
