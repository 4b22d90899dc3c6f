// Include before any Highway header. It leaves out sets that would add build time and no speed,
// and those whose vectors have no fixed size, which register tiles need.
#pragma once

#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// A register tile stays in registers only if the loops over it are unrolled.
#define UNISUM_UNROLL _Pragma("GCC unroll 16")
// For a lambda, likewise.
#define UNISUM_INLINE __attribute__((always_inline))
