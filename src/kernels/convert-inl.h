// Compiled once for each instruction set, hence Highway's toggling guard.
#if defined(UNISUM_KERNELS_CONVERT_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef UNISUM_KERNELS_CONVERT_INL_H_
#undef UNISUM_KERNELS_CONVERT_INL_H_
#else
#define UNISUM_KERNELS_CONVERT_INL_H_
#endif

#include <hwy/highway.h>

#include <cstdint>
#include <type_traits>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {

// A vector of floats or doubles, from values of that type or a narrower one.
template <class Tag, class Value>
HWY_INLINE auto LoadAs(Tag tag, const Value* values) {
  namespace hn = hwy::HWY_NAMESPACE;
  using Real = hn::TFromD<Tag>;
  const auto stored = hn::LoadU(hn::Rebind<Value, Tag>(), values);
  if constexpr (std::is_same_v<Value, Real>) {
    return stored;
  } else if constexpr (std::is_same_v<Value, float>) {
    return hn::PromoteTo(tag, stored);
  } else if constexpr (std::is_same_v<Real, float>) {
    return hn::ConvertTo(tag, hn::PromoteTo(hn::Rebind<std::int32_t, Tag>(), stored));
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  } else if constexpr (hn::MaxLanes(Tag()) == 8) {  // One shuffle fewer.
    return hn::Vec<Tag>{_mm512_cvtepi64_pd(_mm512_cvtepu8_epi64(stored.raw))};
#endif
  } else {
    return hn::PromoteTo(tag, hn::PromoteTo(hn::Rebind<std::int32_t, Tag>(), stored));
  }
}

// sums += factor * terms
template <class Tag>
HWY_INLINE void AddToDoubles(Tag tag, double factor, hwy::HWY_NAMESPACE::Vec<Tag> terms,
                             double* sums) {
  namespace hn = hwy::HWY_NAMESPACE;
  if constexpr (std::is_same_v<hn::TFromD<Tag>, double>) {
    hn::StoreU(hn::MulAdd(hn::Set(tag, factor), terms, hn::LoadU(tag, sums)), tag, sums);
  } else if constexpr (hn::MaxLanes(Tag()) == 1) {
    *sums += factor * hn::GetLane(terms);
#if HWY_TARGET != HWY_SCALAR
  } else {
    const hn::Half<Tag> half;
    const hn::Repartition<double, Tag> wide;
    AddToDoubles(wide, factor, hn::PromoteTo(wide, hn::LowerHalf(half, terms)), sums);
    AddToDoubles(wide, factor, hn::PromoteTo(wide, hn::UpperHalf(half, terms)),
                 sums + hn::MaxLanes(wide));
#endif
  }
}

}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
