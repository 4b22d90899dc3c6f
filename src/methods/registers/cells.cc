#include "methods/registers/cells.h"

#include <algorithm>
#include <utility>

#include "support/threads.h"

namespace unisum {
namespace {

void InPartsOf(Keys keys, int threads, const auto& visit) {
  InParts(std::ssize(keys), threads,
          [&](Range part) { visit(keys.subspan(part.begin, part.size())); });
}

}  // namespace

void Cells::Reset(const Shape& shape, int lanes, int threads) {
  shape_ = shape;
  threads_ = threads;
  size_ = shape.penalised_size();
  stride_ = lanes <= 2 ? lanes : lanes + lanes % 2;
  numbers_.assign(size_ * stride_, 0.0);
  eras_ = Pages<std::uint16_t>(size_);
  since_.reserve(kMostEras + 1);
  since_.assign(1, LaneMap::Identity());
}

void Cells::Apply(const LaneMap& map) {
  if (past_eras() == 0 && map.isIdentity(0)) return;
  for (LaneMap& since : since_) since = map * since;
  Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    const Eigen::Matrix<double, kStride, kStride> only = map.topLeftCorner<kStride, kStride>();
    InParts(size_, threads_, [&](Range part) {
      for (std::int64_t j = part.begin; j < part.end; ++j) {
        const Cell<kStride> cell = Current<kStride, has_eras>(j);
        Cell<kStride>::Map(data() + j * kStride) = has_eras ? cell : only.lazyProduct(cell).eval();
      }
    });
    if (has_eras) std::ranges::fill(eras_, 0);
  });
  since_.assign(1, LaneMap::Identity());
}

void Cells::PutOff(const LaneMap& map) {
  // What is left of an old era would soon be denormal, and slow.
  constexpr double kNothing = 1e-200;
  for (LaneMap& since : since_) {
    const LaneMap product = map.lazyProduct(since);
    since = (product.array().abs() < kNothing).select(0, product);
  }
  since_.emplace_back(LaneMap::Identity());
}

void Cells::Add(Keys keys, Out sum, const Lanes& shares) {
  Dispatch([&](auto stride, auto /*has_eras*/) {
    constexpr int kStride = stride;
    InPartsOf(keys, threads_,
              [&, cells = data(), change = shares.head<kStride>().eval()](Keys part) {
                ForEachWeight<kStride>(part, [=](std::int64_t j) {
                  Cell<kStride>::Map(cells + j * kStride) += std::exchange(sum[j], 0.0) * change;
                });
              });
  });
}

void Cells::AddAll(Out sum, const Lanes& shares) {
  Dispatch([&](auto stride, auto /*has_eras*/) {
    constexpr int kStride = stride;
    InParts(size_, threads_, [&](Range part) {
      const auto numbers = Eigen::RowVectorXd::Map(sum.data() + part.begin, part.size());
      Eigen::Matrix<double, kStride, Eigen::Dynamic>::Map(data() + part.begin * kStride, kStride,
                                                          part.size()) +=
          shares.head<kStride>().eval().lazyProduct(numbers);
      std::ranges::fill(sum.subspan(part.begin, part.size()), 0.0);
    });
  });
}

void Cells::Deposit(Keys keys, Out sum, int lane) {
  Dispatch([&](auto stride, auto /*has_eras*/) {
    constexpr int kStride = stride;
    InPartsOf(keys, threads_, [&, numbers = data() + lane](Keys part) {
      ForEachWeight<kStride>(
          part, [=](std::int64_t j) { numbers[j * kStride] = std::exchange(sum[j], 0.0); });
    });
  });
}

void Cells::Spread(Keys keys, int lane, const Lanes& shares, int threads) {
  const auto now = static_cast<std::uint16_t>(past_eras());
  Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    Cell<kStride> change = shares.head<kStride>();
    change[lane] = -1;
    InPartsOf(keys, threads, [&](Keys part) {
      ForEachWeight<kStride>(part, [&, change, lane, cells = data()](std::int64_t j) {
        const double amount = cells[j * kStride + lane];
        if (has_eras && amount == 0) return;  // Another holder may not have listed this key.
        Cell<kStride>::Map(cells + j * kStride) = Current<kStride, has_eras>(j) + amount * change;
        if (has_eras) eras_[j] = now;
      });
    });
  });
}

Vector Cells::Maps() const {
  return Vector::Map(since_.front().data(), std::ssize(since_) * LaneMap::SizeAtCompileTime);
}

void Cells::SetMaps(const Vector& maps) {
  since_.resize(maps.size() / LaneMap::SizeAtCompileTime);
  std::ranges::copy(maps, since_.front().data());
}

}  // namespace unisum
