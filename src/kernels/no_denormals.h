#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace unisum {

// While it lives, this thread takes denormal numbers for 0. On x86 each would cost as much as a
// hundred others, and a network breeds them: in the slopes of sure rows, and in idle units.
class NoDenormals {
#ifdef __SSE__
 public:
  NoDenormals() { _mm_setcsr(before_ | kFlushResults | kFlushOperands); }
  NoDenormals(const NoDenormals&) = delete;
  NoDenormals& operator=(const NoDenormals&) = delete;
  ~NoDenormals() { _mm_setcsr(before_); }

 private:
  static constexpr unsigned kFlushResults = 1U << 15;
  static constexpr unsigned kFlushOperands = 1U << 6;

  unsigned before_ = _mm_getcsr();
#endif
};

}  // namespace unisum
