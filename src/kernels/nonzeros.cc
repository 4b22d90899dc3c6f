#include "kernels/nonzeros.h"

#include <bit>
#include <cstdint>

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/nonzeros.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A word of bits stands for 64 numbers, so that a branch is mispredicted once for all of them.
std::size_t FindNonzerosKernel(std::span<const double> numbers, Column* places) {
  constexpr std::size_t kWord = 64;
  const hn::CappedTag<double, 8> tag;
  Column* next = places;
  std::size_t first = 0;
  for (; first + kWord <= numbers.size(); first += kWord) {
    std::uint64_t zeros = 0;
    for (std::size_t i = 0; i < kWord; i += hn::Lanes(tag)) {
      std::uint8_t bits[8] = {};
      hn::StoreMaskBits(tag, hn::Eq(hn::LoadU(tag, &numbers[first + i]), hn::Zero(tag)), bits);
      zeros |= std::uint64_t{bits[0]} << i;
    }
    for (std::uint64_t left = ~zeros; left != 0; left &= left - 1)
      *next++ = static_cast<Column>(first + std::countr_zero(left));
  }
  for (; first < numbers.size(); ++first) {
    if (numbers[first] != 0) *next++ = static_cast<Column>(first);
  }
  return next - places;
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(FindNonzerosKernel);

std::size_t FindNonzeros(std::span<const double> numbers, Column* places) {
  return HWY_DYNAMIC_DISPATCH(FindNonzerosKernel)(numbers, places);
}

}  // namespace unisum
#endif
