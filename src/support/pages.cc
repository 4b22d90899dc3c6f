#include "support/pages.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <new>

#include "support/refuse.h"

namespace unisum {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
constexpr std::size_t kSlab = 2 * kHugePage;
constexpr std::size_t kCacheLine = 64;

std::size_t RoundUp(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

}  // namespace

std::shared_ptr<std::byte> AllocatePages(std::size_t bytes) {
  if (bytes < kHugePage) {
    return {new std::byte[bytes](), std::default_delete<std::byte[]>()};
  }
  const std::size_t length = bytes + kHugePage;  // With room to align the start.
  void* mapping = mmap(nullptr, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(mapping);
  std::byte* start = static_cast<std::byte*>(mapping) + (RoundUp(address, kHugePage) - address);
  madvise(start, bytes, MADV_HUGEPAGE);
  return {start, [mapping, length](std::byte* /*start*/) { munmap(mapping, length); }};
}

void AdviseHugePages(void* memory, std::size_t bytes) {
  if (bytes < 2 * kHugePage) return;
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  const std::size_t skipped = RoundUp(address, kHugePage) - address;
  madvise(static_cast<std::byte*>(memory) + skipped, bytes - skipped, MADV_HUGEPAGE);
}

std::shared_ptr<std::byte> Arena::Allocate(std::size_t bytes) {
  bytes = RoundUp(bytes, kCacheLine);
  if (slab_.use_count() == 1) used_ = 0;  // Every piece has come back.
  if (!slab_ || used_ + bytes > size_) {
    // The first slab is no larger than asked, so that a small file takes little.
    size_ = slab_ ? RoundUp(std::max(kSlab, 8 * bytes), kHugePage) : bytes;
    slab_ = AllocatePages(size_);
    used_ = 0;
  }
  std::byte* piece = slab_.get() + used_;
  used_ += bytes;
  return {slab_, piece};
}

std::int64_t MemoryLimit(double ranks_on_host) {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double container = 0; std::ifstream(path) >> container) limit = std::min(limit, container);
  }
  limit /= ranks_on_host;
  if (rlimit process{}; getrlimit(RLIMIT_AS, &process) == 0) {
    limit = std::min(limit, static_cast<double>(process.rlim_cur));
  }
  return static_cast<std::int64_t>(limit);
}

void RequireMemory(double bytes, const std::string& subject, const std::string& cure) {
  const auto limit = static_cast<double>(MemoryLimit());
  Refuse(bytes > limit, "{} need about {:.3g} GB, and this machine has {:.3g} GB; {}", subject,
         bytes / 1e9, limit / 1e9, cure);
}

}  // namespace unisum
