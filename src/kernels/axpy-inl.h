// Compiled once for each instruction set, hence Highway's toggling guard.
#if defined(UNISUM_KERNELS_AXPY_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef UNISUM_KERNELS_AXPY_INL_H_
#undef UNISUM_KERNELS_AXPY_INL_H_
#else
#define UNISUM_KERNELS_AXPY_INL_H_
#endif

#include <hwy/highway.h>

#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {

// y += factor * x. The tail takes ever narrower vectors, so nothing is read past the end.
template <std::int64_t kWidth = HWY_LANES(double)>
HWY_INLINE void Axpy(double factor, const double* x, double* y, std::int64_t size) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::CappedTag<double, kWidth> tag;
  for (; size >= kWidth; size -= kWidth, x += kWidth, y += kWidth) {
    hn::StoreU(hn::MulAdd(hn::Set(tag, factor), hn::LoadU(tag, x), hn::LoadU(tag, y)), tag, y);
  }
  if constexpr (kWidth > 1) {
    if (size > 0) Axpy<kWidth / 2>(factor, x, y, size);
  }
}

}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
