#include "problems/space.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace unisum {

Space::Space(const Shape& whole, int threads) : whole_(whole), shape_(whole), threads_(threads) {}

Space::Space(const KeyMap& keys, Servers& servers, int threads)
    : servers_(servers.count() > 1 ? &servers : nullptr),
      keys_(&keys),
      whole_(keys.whole()),
      shape_(keys.owned()),
      threads_(threads) {}

Space Space::Selection(std::int64_t keys) const {
  Space selection = *this;
  selection.keys_ = nullptr;
  selection.shape_ = shape_.With(keys);
  return selection;
}

Vector Space::OwnKeys() const {
  Vector keys(shape_.penalised_keys);
  ForEachKey([&](std::int64_t key, std::int64_t place) { keys[place] = static_cast<double>(key); });
  return keys;
}

Vector Space::Zero() const {
  Vector zero;
  Assign(zero, Vector::Zero(size()));
  return zero;
}

Vector Space::SliceOf(ConstSlice whole) const {
  Vector slice(size());
  ForEachCoordinate([&](Eigen::Index in_whole, Eigen::Index j) { slice[j] = whole[in_whole]; });
  return slice;
}

Vector Space::Whole(const Vector& slice) const {
  Vector whole = Vector::Zero(whole_.size());
  ForEachCoordinate([&](Eigen::Index in_whole, Eigen::Index j) { whole[in_whole] = slice[j]; });
  Total(Span(whole));
  return whole;
}

void Space::Free(ConstSlice vector, Vector& free_part) const {
  free_part.resize(whole_.size() - whole_.penalised_size());
  free_part.head(free()) = vector.tail(free());
  if (sliced()) servers_->FromFirst(std::as_writable_bytes(Span(free_part)));
}

Eigen::Index Space::Join(ConstSlice own, Vector& all) const {
  const int server = sliced() ? servers_->comm().rank() : 0;
  Vector sizes = Vector::Zero(sliced() ? servers_->count() : 1);
  sizes[server] = static_cast<double>(own.size());
  Total(Span(sizes));
  const auto first = static_cast<Eigen::Index>(sizes.head(server).sum());
  all.setZero(static_cast<Eigen::Index>(sizes.sum()));
  all.segment(first, own.size()) = own;
  Total(Span(all));
  return first;
}

// A radix selection: each round counts the candidates by their next byte.
std::uint64_t Space::NthLargest(std::span<std::uint64_t> codes, std::int64_t n) const {
  auto larger = static_cast<double>(n);
  std::uint64_t result = 0;
  for (int shift = 56; shift >= 0; shift -= 8) {
    std::array<std::int64_t, 256> own{};
    for (const std::uint64_t code : codes) ++own[code >> shift & 255];
    std::array<double, 256> counts{};
    std::ranges::copy(own, counts.begin());
    Total(counts);
    int byte = 255;
    for (; byte >= 0 && larger >= counts[byte]; --byte) larger -= counts[byte];
    if (byte < 0) return 0;
    result |= static_cast<std::uint64_t>(byte) << shift;
    const auto stays = [&](std::uint64_t code) { return code >> shift == result >> shift; };
    codes = codes.first(std::partition(codes.begin(), codes.end(), stays) - codes.begin());
  }
  return result;
}

double Space::SumOfPieces(Eigen::Index size,
                          FunctionRef<double(Eigen::Index, Eigen::Index)> sum) const {
  constexpr int kMostPieces = 64;  // More threads would only wait for memory.
  const int pieces = ThreadsForItems(size, std::min(threads_, kMostPieces));
  if (pieces == 1) return Total(sum(0, size));
  std::array<double, kMostPieces> sums{};
  InParallel(pieces, [&](int piece) {
    const Range range = Part(size, piece, pieces);
    sums[piece] = sum(range.begin, range.size());
  });
  return Total(std::accumulate(sums.begin(), sums.end(), 0.0));
}

}  // namespace unisum
