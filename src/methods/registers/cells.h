#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "keys/shape.h"
#include "support/aligned.h"
#include "support/vector.h"

namespace unisum {

inline constexpr int kMostLanes = 6;

// A number for each stored vector, and a linear map of those vectors.
using Lanes = Eigen::Matrix<double, kMostLanes, 1>;
using LaneMap = Eigen::Matrix<double, kMostLanes, kMostLanes>;

// A few stored vectors, interleaved: a weight's cell has its number from each, in one lane each, so
// that all of them cost one cache miss.
//
// A linear map of the vectors can be put off. It then begins a new era. A cell remembers the era of
// its last change, and each era keeps the product of all maps since.
class Cells {
 public:
  template <int kStride>
  using Cell = Eigen::Matrix<double, kStride, 1>;

  // All 0. Only cells of four lanes or more can have eras.
  void Reset(std::int64_t size, int lanes);

  std::int64_t size() const { return size_; }
  int stride() const { return stride_; }
  double* data() { return numbers_.data(); }
  const double* data() const { return numbers_.data(); }
  double& Stored(std::int64_t j, int lane) { return numbers_[j * stride_ + lane]; }
  std::int64_t past_eras() const { return std::ssize(since_) - 1; }

  // Calls visit(the stride, whether any cell may be of a past era), both as constants.
  void Dispatch(const auto& visit) const {
    const auto with = [&](auto stride) {
      if constexpr (stride >= 4) {
        if (past_eras() > 0) return visit(stride, std::true_type());
      }
      visit(stride, std::false_type());
    };
    if (stride_ == 1) return with(std::integral_constant<int, 1>());
    if (stride_ == 2) return with(std::integral_constant<int, 2>());
    if (stride_ == 4) return with(std::integral_constant<int, 4>());
    with(std::integral_constant<int, kMostLanes>());
  }

  // Reading changes nothing, so all ranks that hold a key round it alike, whichever of them reads.
  template <int kStride, bool kHasEras>
  Cell<kStride> Current(std::size_t j) const {
    const auto stored = Cell<kStride>::Map(numbers_.data() + j * kStride);
    if constexpr (kHasEras)
      return since_[eras_[j]].template topLeftCorner<kStride, kStride>().lazyProduct(stored);
    else
      return stored;
  }

  // cell = map * cell, for every cell: now, or as each is next changed.
  void Apply(const LaneMap& map, int threads);
  void PutOff(const LaneMap& map);

  // At these keys, takes each number out of `lane` and adds it to the others in these shares.
  void Spread(const Shape& shape, Keys keys, int lane, const Lanes& shares);

  // For checkpoints: a cell's era, and the maps end to end.
  std::uint16_t& era(std::int64_t j) { return eras_[j]; }
  Vector Maps() const;
  void SetMaps(const Vector& maps);

 private:
  std::int64_t size_ = 0;
  int stride_ = 1;
  Buffer numbers_;
  Pages<std::uint16_t> eras_;
  std::vector<LaneMap> since_;  // By era. The present one's is the identity.
};

// Each new era multiplies the maps of all before it, and this many keep that below the cost of a
// small batch.
inline constexpr int kMostEras = 512;

}  // namespace unisum
