#include "kernels/adam_update.h"

#include "kernels/no_denormals.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/adam_update.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

void AdamKernel(AdamRule rule, std::int64_t size, const double* gradient, const double* units,
                double* mean, double* mean_square, double* point) {
  const auto update = [&](auto tag, std::int64_t j) HWY_ATTR {
    const auto x = hn::LoadU(tag, point + j);
    const auto g = hn::MulAdd(hn::Set(tag, rule.l2), x, hn::LoadU(tag, gradient + j));
    const auto u = units == nullptr ? hn::Set(tag, 1) : hn::LoadU(tag, units + j);
    auto m = hn::LoadU(tag, mean + j);
    auto v = hn::LoadU(tag, mean_square + j);
    m = hn::MulAdd(hn::Set(tag, rule.mean_share), hn::Sub(g, m), m);
    v = hn::MulAdd(hn::Set(tag, rule.square_share), hn::MulSub(g, g, v), v);
    const auto move =
        hn::Div(hn::Mul(hn::Mul(u, u), m), hn::MulAdd(u, hn::Sqrt(v), hn::Set(tag, rule.floor)));
    hn::StoreU(m, tag, mean + j);
    hn::StoreU(v, tag, mean_square + j);
    hn::StoreU(hn::NegMulAdd(hn::Set(tag, rule.step), move, x), tag, point + j);
  };
  constexpr hn::ScalableTag<double> kDoubles;
  constexpr std::int64_t kLanes = hn::MaxLanes(kDoubles);
  std::int64_t j = 0;
  for (; j + kLanes <= size; j += kLanes) update(kDoubles, j);
  for (; j < size; ++j) update(hn::CappedTag<double, 1>(), j);
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(AdamKernel);

void AdamUpdate(const AdamRule& rule, std::int64_t size, const double* gradient,
                const double* units, double* mean, double* mean_square, double* point) {
  [[maybe_unused]] const NoDenormals no_denormals;
  HWY_DYNAMIC_DISPATCH(AdamKernel)(rule, size, gradient, units, mean, mean_square, point);
}

}  // namespace unisum
#endif
