#pragma once

#include <bit>
#include <cmath>

#include "keys/key_map.h"
#include "support/servers.h"
#include "support/threads.h"
#include "support/vector.h"

namespace unisum {

// A whole vector, or the head of one.
using Slice = Eigen::Ref<Vector>;
using ConstSlice = const Eigen::Ref<const Vector>&;

// The coordinates that a method works on, and sums over them. Each server has a slice of the model,
// which may be empty, and the sums, which they must all make together, are over the whole.
class Space {
 public:
  // All in one place, in their own order.
  explicit Space(const Shape& whole, int threads = 1);
  Space(const KeyMap& keys, Servers& servers, int threads);

  // So many of each server's penalised keys, and the free ones.
  Space Selection(std::int64_t keys) const;

  bool sliced() const { return servers_ != nullptr; }
  int threads() const { return threads_; }
  const Shape& whole() const { return whole_; }
  const Shape& shape() const { return shape_; }
  Eigen::Index size() const { return shape_.size(); }
  Eigen::Index penalised() const { return shape_.penalised_size(); }
  Eigen::Index free() const { return size() - penalised(); }

  // Calls visit(key, its place) for this server's penalised keys, in increasing order.
  void ForEachKey(const auto& visit) const {
    if (keys_ != nullptr) return keys_->ForEachOwned(visit);
    for (std::int64_t key = 0; key < shape_.penalised_keys; ++key) visit(key, key);
  }
  Vector OwnKeys() const;  // Those keys, by place.
  // Calls visit(in the whole model, in the slice) for each coordinate likewise, the free ones last.
  void ForEachCoordinate(const auto& visit) const {
    ForEachKey([&](std::int64_t key, std::int64_t place) {
      for (int k = 0; k < shape_.key_size; ++k)
        visit(key * shape_.key_size + k, place * shape_.key_size + k);
    });
    for (Eigen::Index j = 0; j < free(); ++j) visit(whole_.penalised_size() + j, penalised() + j);
  }

  // For models that are narrow enough for every rank to hold.
  Vector SliceOf(ConstSlice whole) const;
  Vector Whole(const Vector& slice) const;
  // Gives every server the free coordinates of a vector.
  void Free(ConstSlice vector, Vector& free) const;
  // All servers' parts, end to end; returns where this one's starts.
  Eigen::Index Join(ConstSlice own, Vector& all) const;

  // The penalised part of a vector that ends with the free coordinates.
  template <class Coordinates>
  auto Weights(Coordinates& vector) const {
    return vector.head(vector.size() - free());
  }

  Vector Zero() const;
  // Gives a vector this size, and leaves its contents open.
  void Resize(Vector& vector) const { ResizeOnHugePages(vector, size()); }

  // Calls visit(first, count) on pieces of [0, size), side by side if it is long. For work on each
  // coordinate by itself.
  void InPieces(Eigen::Index size, const auto& visit) const {
    InParts(size, threads_, [&](Range part) { visit(part.begin, part.size()); });
  }
  // vector = an expression of coefficients, which may read the vector's own.
  template <class Expression>
  void Assign(Vector& vector, const Expression& terms) const {
    ResizeOnHugePages(vector, terms.size());
    InPieces(terms.size(), [&](Eigen::Index first, Eigen::Index count) {
      vector.segment(first, count) = terms.segment(first, count);
    });
  }

  // Of numbers from each slice.
  void Total(Out own) const {
    if (sliced()) servers_->Sum(own);
  }
  double Total(double own) const {
    Total({&own, 1});
    return own;
  }
  double Largest(double own) const { return sliced() ? servers_->Max(own) : own; }
  bool Any(bool own) const { return Total(own ? 1 : 0) > 0; }
  // The code that n others exceed, or 0 if there are no more than n. All differ, and are shuffled.
  std::uint64_t NthLargest(std::span<std::uint64_t> codes, std::int64_t n) const;

  double Dot(const auto& left, const auto& right) const {
    return SumOfPieces(left.size(), [&](Eigen::Index first, Eigen::Index count) {
      return left.segment(first, count).dot(right.segment(first, count));
    });
  }
  template <class Expression>
  double Sum(const Expression& terms) const {
    return SumOfPieces(terms.size(), [&](Eigen::Index first, Eigen::Index count) {
      return terms.segment(first, count).sum();
    });
  }
  template <class Expression>
  double Max(const Expression& terms) const {
    return Largest(terms.size() > 0 ? terms.maxCoeff() : -HUGE_VAL);
  }
  template <class Expression>
  double SquaredNorm(const Expression& vector) const {
    return Sum(vector.cwiseAbs2());
  }
  template <class Expression>
  double Norm(const Expression& vector) const {
    return std::sqrt(SquaredNorm(vector));
  }
  bool AllFinite(const Vector& vector) const { return Sum(0 * vector) == 0; }
  bool IsZero(const Vector& vector) const { return Sum(vector.cwiseAbs()) == 0; }
  // Of sum(first, count) over pieces of [0, size), on all servers.
  double SumOfPieces(Eigen::Index size, FunctionRef<double(Eigen::Index, Eigen::Index)> sum) const;

 private:
  Servers* servers_ = nullptr;    // Null if there is one.
  const KeyMap* keys_ = nullptr;  // Null if the places stand for the keys.
  Shape whole_;
  Shape shape_;
  int threads_;
};

// Orders keys by a size that is not negative, to six digits, and equals by their numbers.
inline std::uint64_t RankingCode(double size, std::int64_t key) {
  return (std::bit_cast<std::uint64_t>(size) >> 32 << 32) | (UINT32_MAX - key);
}
inline Column KeyOfCode(std::uint64_t code) { return ~static_cast<Column>(code); }
inline double SizeOfCode(std::uint64_t code) { return std::bit_cast<double>(code >> 32 << 32); }

}  // namespace unisum
