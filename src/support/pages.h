// Memory for large arrays, straight from the system and straight back to it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

namespace unisum {

// Memory that reads as zeros and costs nothing until it is touched; on huge pages if it is large.
std::shared_ptr<std::byte> AllocatePages(std::size_t bytes);

// Asks for huge pages under memory from elsewhere, if it is large.
void AdviseHugePages(void* memory, std::size_t bytes);

// An array of plain values in such memory. Copies share it.
template <class T>
class Pages : public std::span<T> {
 public:
  Pages() = default;
  explicit Pages(std::size_t size) : Pages(AllocatePages(size * sizeof(T)), size) {}

  void Shorten(std::size_t size) { std::span<T>::operator=(this->first(size)); }

 private:
  Pages(std::shared_ptr<std::byte> memory, std::size_t size)
      : std::span<T>(reinterpret_cast<T*>(memory.get()), size), memory_(std::move(memory)) {}

  std::shared_ptr<std::byte> memory_;
};

// Cuts small pieces from large slabs. A slab is released with the last of its pieces.
class Arena {
 public:
  std::shared_ptr<std::byte> Allocate(std::size_t bytes);

 private:
  std::shared_ptr<std::byte> slab_;
  std::size_t size_ = 0;
  std::size_t used_ = 0;
};

// A reusable array whose contents do not survive growth.
template <class T>
class Scratch {
 public:
  T* Reserve(std::size_t count) {
    if (count > capacity_) {
      capacity_ = count + count / 8;
      items_ = std::make_unique_for_overwrite<T[]>(capacity_);
    }
    return items_.get();
  }
  T* data() const { return items_.get(); }

 private:
  std::unique_ptr<T[]> items_;
  std::size_t capacity_ = 0;
};

// In bytes: the least of the host's memory, the container's and the process's limit. With several
// ranks on the host, each has its share of the first two.
std::int64_t MemoryLimit(double ranks_on_host = 1);

// Throws InputError if `subject`, which is plural, needs more bytes than that.
void RequireMemory(double bytes, const std::string& subject, const std::string& cure);

}  // namespace unisum
