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

// Calls visit(tag, j) on whole vectors, and then on single numbers.
HWY_INLINE void ForEachVector(std::int64_t size, const auto& visit) {
  constexpr hn::ScalableTag<double> kDoubles;
  constexpr std::int64_t kLanes = hn::MaxLanes(kDoubles);
  std::int64_t j = 0;
  for (; j + kLanes <= size; j += kLanes) visit(kDoubles, j);
  for (; j < size; ++j) visit(hn::CappedTag<double, 1>(), j);
}

// Updates the moments at j with g, and returns the next x.
template <class Tag, class Lanes>
HWY_INLINE Lanes Stepped(Tag tag, const AdamRule& rule, Lanes x, Lanes g, std::int64_t j,
                         const double* units, double* mean, double* mean_square) {
  const auto u = units == nullptr ? hn::Set(tag, 1) : hn::LoadU(tag, units + j);
  auto m = hn::LoadU(tag, mean + j);
  auto v = hn::LoadU(tag, mean_square + j);
  m = hn::MulAdd(hn::Set(tag, rule.mean_share), hn::Sub(g, m), m);
  v = hn::MulAdd(hn::Set(tag, rule.square_share), hn::MulSub(g, g, v), v);
  const auto move =
      hn::Div(hn::Mul(hn::Mul(u, u), m), hn::MulAdd(u, hn::Sqrt(v), hn::Set(tag, rule.floor)));
  hn::StoreU(m, tag, mean + j);
  hn::StoreU(v, tag, mean_square + j);
  return hn::NegMulAdd(hn::Set(tag, rule.step), move, x);
}

void AdamKernel(AdamRule rule, std::int64_t size, const double* gradient, const double* units,
                double* mean, double* mean_square, double* point) {
  ForEachVector(size, [&](auto tag, std::int64_t j) HWY_ATTR {
    const auto x = hn::LoadU(tag, point + j);
    const auto g = hn::MulAdd(hn::Set(tag, rule.l2), x, hn::LoadU(tag, gradient + j));
    hn::StoreU(Stepped(tag, rule, x, g, j, units, mean, mean_square), tag, point + j);
  });
}

void CoastKernel(std::span<const AveragedAdamRule> steps, std::int64_t size, const double* units,
                 double* mean, double* mean_square, double* point, double* average) {
  for (const AveragedAdamRule step : steps) {
    ForEachVector(size, [&](auto tag, std::int64_t j) HWY_ATTR {
      auto x = hn::LoadU(tag, point + j);
      // With no penalty, a step's root need not wait for the step before it.
      const auto g = step.rule.l2 == 0 ? hn::Zero(tag) : hn::Mul(hn::Set(tag, step.rule.l2), x);
      x = Stepped(tag, step.rule, x, g, j, units, mean, mean_square);
      hn::StoreU(x, tag, point + j);
      if (average == nullptr) return;
      const auto a = hn::LoadU(tag, average + j);
      hn::StoreU(hn::MulAdd(hn::Set(tag, step.share), hn::Sub(x, a), a), tag, average + j);
    });
  }
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(AdamKernel);
HWY_EXPORT(CoastKernel);

void AdamUpdate(const AdamRule& rule, std::int64_t size, const double* gradient,
                const double* units, double* mean, double* mean_square, double* point) {
  [[maybe_unused]] const NoDenormals no_denormals;
  HWY_DYNAMIC_DISPATCH(AdamKernel)(rule, size, gradient, units, mean, mean_square, point);
}

void AdamCoast(std::span<const AveragedAdamRule> steps, std::int64_t size, const double* units,
               double* mean, double* mean_square, double* point, double* average) {
  [[maybe_unused]] const NoDenormals no_denormals;
  HWY_DYNAMIC_DISPATCH(CoastKernel)(steps, size, units, mean, mean_square, point, average);
}

}  // namespace unisum
#endif
