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
  void Reset(const Shape& shape, int lanes, int threads);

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
  [[gnu::always_inline]] Cell<kStride> Current(std::size_t j) const {
    const auto stored = Cell<kStride>::Map(numbers_.data() + j * kStride);
    if constexpr (!kHasEras) return stored;
    const double* const map = since_[eras_[j]].data();
    Cell<kStride> cell = stored[0] * Cell<kStride>::Map(map);
#pragma GCC unroll 8
    for (int k = 1; k < kStride; ++k) cell += stored[k] * Cell<kStride>::Map(map + k * kMostLanes);
    return cell;
  }

  // Calls visit(each weight of these keys), and fetches their cells a little before.
  template <int kStride>
  [[gnu::flatten]] void ForEachWeight(Keys keys, const auto& visit) const {
    constexpr std::size_t kCellsAhead = 16;  // The work on one is slight.
    const std::size_t width = shape_.key_size;
    if (width > 1) return ForEachWeightOf(shape_, keys, visit);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (i + kCellsAhead < keys.size())
        __builtin_prefetch(data() + std::size_t{keys[i + kCellsAhead]} * kStride);
      visit(std::int64_t{keys[i]});
    }
  }

  // cell = map * cell, for every cell: now, or as each is next changed.
  void Apply(const LaneMap& map);
  void PutOff(const LaneMap& map);

  // These take different keys. Each takes the numbers at those keys out of `sum`, and adds them to
  // the stored vectors in these shares, or puts them in a lane that is all 0.
  void Add(Keys keys, Out sum, const Lanes& shares);
  void Deposit(Keys keys, Out sum, int lane);
  // Add, at every key.
  void AddAll(Out sum, const Lanes& shares);
  // At these keys, takes each number out of `lane` and adds it to the others in these shares.
  // On one thread, a key may come more than once.
  void Spread(Keys keys, int lane, const Lanes& shares, int threads);

  // For checkpoints: a cell's era, and the maps end to end.
  std::uint16_t& era(std::int64_t j) { return eras_[j]; }
  Vector Maps() const;
  void SetMaps(const Vector& maps);

 private:
  Shape shape_;
  int threads_ = 1;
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
