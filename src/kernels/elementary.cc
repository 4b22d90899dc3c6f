#include "kernels/elementary.h"

#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/elementary.cc"
#include <hwy/foreach_target.h>
// These are compiled anew for each instruction set.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace unisum::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Calls visit(tag, first) for whole vectors, and then for ever narrower ones. A lane's result does
// not depend on the width.
template <std::size_t kLanes = HWY_LANES(double)>
HWY_INLINE void ForEachVector(std::size_t count, const auto& visit, std::size_t first = 0) {
  for (; first + kLanes <= count; first += kLanes) visit(hn::CappedTag<double, kLanes>(), first);
  if constexpr (kLanes > 1) ForEachVector<kLanes / 2>(count, visit, first);
}

HWY_INLINE void Map(const double* x, std::size_t count, double* result, const auto& function) {
  ForEachVector(count, [&](auto tag, std::size_t i) HWY_ATTR UNISUM_INLINE {
    hn::StoreU(function(tag, hn::LoadU(tag, x + i)), tag, result + i);
  });
}

// Highway's own takes a NaN to 0.
HWY_INLINE auto ExpOrNan(auto tag, auto x) {
  return hn::IfThenElse(hn::Eq(x, x), hn::Exp(tag, x), x);
}

void ExpKernel(const double* x, std::size_t count, double* result) {
  Map(x, count, result, [](auto tag, auto v) HWY_ATTR UNISUM_INLINE { return ExpOrNan(tag, v); });
}

void LogKernel(const double* x, std::size_t count, double* result) {
  Map(x, count, result, [](auto tag, auto v) HWY_ATTR UNISUM_INLINE { return hn::Log(tag, v); });
}

void Log1pKernel(const double* x, std::size_t count, double* result) {
  Map(x, count, result, [](auto tag, auto v) HWY_ATTR UNISUM_INLINE { return hn::Log1p(tag, v); });
}

void XLogXKernel(const double* x, std::size_t count, double* result) {
  Map(x, count, result, [](auto tag, auto v) HWY_ATTR UNISUM_INLINE {
    return hn::IfThenElseZero(hn::Gt(v, hn::Zero(tag)), hn::Mul(v, hn::Log(tag, v)));
  });
}

// In two loops, as the long chains of one would leave the processor idle.
void LogisticKernel(const double* classes, const double* scores, std::size_t count, double* losses,
                    double* slopes) {
  Map(scores, count, losses,
      [](auto tag, auto z) HWY_ATTR UNISUM_INLINE { return hn::Exp(tag, hn::Neg(hn::Abs(z))); });
  ForEachVector(count, [&](auto tag, std::size_t i) HWY_ATTR UNISUM_INLINE {
    const auto one = hn::Set(tag, 1);
    const auto against =
        hn::IfThenElse(hn::Eq(hn::LoadU(tag, classes + i), one), hn::Neg(one), one);
    const auto error = hn::Mul(against, hn::LoadU(tag, scores + i));
    const auto right = hn::Lt(error, hn::Zero(tag));
    const auto tail = hn::LoadU(tag, losses + i);
    const auto doubt = hn::Div(hn::IfThenElse(right, tail, one), hn::Add(one, tail));
    hn::StoreU(hn::Add(hn::Log1p(tag, tail), hn::IfThenZeroElse(right, error)), tag, losses + i);
    hn::StoreU(hn::Mul(against, doubt), tag, slopes + i);
  });
}

void LogisticCurvatureKernel(const double* scores, std::size_t count, double* curvatures) {
  Map(scores, count, curvatures, [](auto tag, auto z) HWY_ATTR UNISUM_INLINE {
    const auto tail = ExpOrNan(tag, hn::Neg(hn::Abs(z)));
    const auto total = hn::Add(hn::Set(tag, 1), tail);
    return hn::Div(tail, hn::Mul(total, total));
  });
}

}  // namespace
}  // namespace unisum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unisum {

HWY_EXPORT(ExpKernel);
HWY_EXPORT(LogKernel);
HWY_EXPORT(Log1pKernel);
HWY_EXPORT(XLogXKernel);
HWY_EXPORT(LogisticKernel);
HWY_EXPORT(LogisticCurvatureKernel);

void Exp(const double* x, std::size_t count, double* result) {
  HWY_DYNAMIC_DISPATCH(ExpKernel)(x, count, result);
}

void Log(const double* x, std::size_t count, double* result) {
  HWY_DYNAMIC_DISPATCH(LogKernel)(x, count, result);
}

void Log1p(const double* x, std::size_t count, double* result) {
  HWY_DYNAMIC_DISPATCH(Log1pKernel)(x, count, result);
}

void XLogX(const double* x, std::size_t count, double* result) {
  HWY_DYNAMIC_DISPATCH(XLogXKernel)(x, count, result);
}

void LogisticTangents(const double* classes, const double* scores, std::size_t count,
                      double* losses, double* slopes) {
  HWY_DYNAMIC_DISPATCH(LogisticKernel)(classes, scores, count, losses, slopes);
}

void LogisticCurvatures(const double* scores, std::size_t count, double* curvatures) {
  HWY_DYNAMIC_DISPATCH(LogisticCurvatureKernel)(scores, count, curvatures);
}

}  // namespace unisum
#endif
