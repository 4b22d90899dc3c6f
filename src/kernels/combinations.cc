#include "kernels/combinations.h"

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/combinations.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A tag of one lane rounds the last few numbers as the others are.
HWY_INLINE auto TermsAt(auto tag, const TwoTerms& terms, std::size_t j) {
  return hn::MulAdd(hn::Set(tag, terms.a), hn::LoadU(tag, terms.x + j),
                    hn::Mul(hn::Set(tag, terms.b), hn::LoadU(tag, terms.y + j)));
}

void CombineKernel(TwoTerms terms, std::size_t size, double* sum) {
  const hn::ScalableTag<double> tag;
  const hn::CappedTag<double, 1> one;
  std::size_t j = 0;
  for (; j + hn::Lanes(tag) <= size; j += hn::Lanes(tag))
    hn::StoreU(TermsAt(tag, terms, j), tag, sum + j);
  for (; j < size; ++j) hn::StoreU(TermsAt(one, terms, j), one, sum + j);
}

double DotOfCombinationsKernel(const TwoTerms& left, const TwoTerms& right, std::size_t size) {
  const hn::ScalableTag<double> tag;
  const std::size_t lanes = hn::Lanes(tag);
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  std::size_t j = 0;
  for (; j + 2 * lanes <= size; j += 2 * lanes) {
    even = hn::MulAdd(TermsAt(tag, left, j), TermsAt(tag, right, j), even);
    odd = hn::MulAdd(TermsAt(tag, left, j + lanes), TermsAt(tag, right, j + lanes), odd);
  }
  double sum = hn::GetLane(hn::SumOfLanes(tag, hn::Add(even, odd)));
  for (; j < size; ++j) sum += left[j] * right[j];
  return sum;
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(CombineKernel);
HWY_EXPORT(DotOfCombinationsKernel);

void Combine(const TwoTerms& terms, std::size_t size, double* sum) {
  HWY_DYNAMIC_DISPATCH(CombineKernel)(terms, size, sum);
}

double DotOfCombinations(const TwoTerms& left, const TwoTerms& right, std::size_t size) {
  return HWY_DYNAMIC_DISPATCH(DotOfCombinationsKernel)(left, right, size);
}

}  // namespace unisum
#endif
