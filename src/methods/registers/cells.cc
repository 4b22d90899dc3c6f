#include "methods/registers/cells.h"

#include <algorithm>

#include "support/threads.h"

namespace unisum {

void Cells::Reset(std::int64_t size, int lanes) {
  size_ = size;
  stride_ = lanes <= 2 ? lanes : lanes + lanes % 2;
  numbers_.assign(size * stride_, 0.0);
  eras_ = Pages<std::uint16_t>(size);
  since_.reserve(kMostEras + 1);
  since_.assign(1, LaneMap::Identity());
}

void Cells::Apply(const LaneMap& map, int threads) {
  if (past_eras() == 0 && map.isIdentity(0)) return;
  for (LaneMap& since : since_) since = map * since;
  Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    const Eigen::Matrix<double, kStride, kStride> only = map.topLeftCorner<kStride, kStride>();
    InParts(size_, threads, [&](Range part) {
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

void Cells::Spread(const Shape& shape, Keys keys, int lane, const Lanes& shares) {
  constexpr std::size_t kKeysAhead = 16;
  const auto now = static_cast<std::uint16_t>(past_eras());
  Dispatch([&](auto stride, auto has_eras) {
    constexpr int kStride = stride;
    Cell<kStride> change = shares.head<kStride>();
    change[lane] = -1;
    const std::size_t width = shape.key_size;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      __builtin_prefetch(data() + keys[std::min(i + kKeysAhead, keys.size() - 1)] * width * kStride);
      for (std::size_t j = keys[i] * width; j < (keys[i] + 1) * width; ++j) {
        double* const cell = data() + j * kStride;
        const double amount = cell[lane];
        if (has_eras && amount == 0) continue;  // Another holder may not have listed this key.
        Cell<kStride>::Map(cell) = Current<kStride, has_eras>(j) + amount * change;
        if (has_eras) eras_[j] = now;
      }
    }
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
