#include "kernels/logistic.h"

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/logistic.cc"
#include <hwy/foreach_target.h>
// These are compiled anew for each instruction set.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

void LogisticKernel(const RowNumbers& classes, const RowNumbers& scores, RowNumbers& losses,
                    RowNumbers& slopes) {
  constexpr hn::ScalableTag<double> kTag;
  const auto one = hn::Set(kTag, 1);
  for (std::size_t i = 0; i < scores.size(); i += hn::MaxLanes(kTag)) {
    const auto against =
        hn::IfThenElse(hn::Eq(hn::LoadU(kTag, &classes[i]), one), hn::Neg(one), one);
    const auto error = hn::Mul(against, hn::LoadU(kTag, &scores[i]));
    const auto right = hn::Lt(error, hn::Zero(kTag));
    const auto tail = hn::Exp(kTag, hn::Neg(hn::Abs(error)));
    const auto doubt = hn::Div(hn::IfThenElse(right, tail, one), hn::Add(one, tail));
    hn::StoreU(hn::Add(hn::Log1p(kTag, tail), hn::IfThenZeroElse(right, error)), kTag, &losses[i]);
    hn::StoreU(hn::Mul(against, doubt), kTag, &slopes[i]);
  }
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(LogisticKernel);

void LogisticTangents(const RowNumbers& classes, const RowNumbers& scores, RowNumbers& losses,
                      RowNumbers& slopes) {
  HWY_DYNAMIC_DISPATCH(LogisticKernel)(classes, scores, losses, slopes);
}

}  // namespace unisum
#endif
