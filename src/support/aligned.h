#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>
#include <vector>

namespace unisum {

// Starts arrays on a cache line, so that no vector load straddles two and no two threads share
// one. Long arrays get huge pages, which spare random access most of its TLB misses.
template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::size_t kHugePage = std::size_t{2} << 20;

  AlignedAllocator() = default;
  template <class Other>
  explicit AlignedAllocator(const AlignedAllocator<Other>& /*other*/) {}

  static std::align_val_t Alignment(std::size_t count) {
    return std::align_val_t{count * sizeof(T) >= kHugePage ? kHugePage : 64};
  }
  T* allocate(std::size_t count) {
    void* const memory = ::operator new(count * sizeof(T), Alignment(count));
    if (count * sizeof(T) >= kHugePage) madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t count) { ::operator delete(memory, Alignment(count)); }

  bool operator==(const AlignedAllocator&) const = default;
};

using Buffer = std::vector<double, AlignedAllocator<double>>;

}  // namespace unisum
