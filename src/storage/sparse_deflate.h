#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace unisum {

// Makes the zlib stream (RFC 1950 and 1951) of an array of doubles that are mostly one value. zlib
// itself would have to read every one of them, where this takes time for the others alone.
class SparseDeflate {
 public:
  struct Entry {
    std::int64_t position;
    double value;
  };

  // The most doubles in an array: a stored block holds under 64 kB.
  static constexpr std::int64_t kLongest = 8191;

  // `entries` are in increasing positions, and the other numbers are `fill`. The result is valid
  // until the next call.
  std::span<const std::uint8_t> operator()(std::int64_t length, double fill,
                                           std::span<const Entry> entries);

 private:
  void PutBits(std::uint32_t bits, int count);
  void PutSymbol(int symbol);
  void PutLiterals(double value, int bytes);
  void PutRun(double fill, std::int64_t count);
  void PadToByte() { PutBits(0, -pending_count_ & 7); }

  std::vector<std::uint8_t> stream_;
  std::size_t size_ = 0;
  std::uint64_t pending_ = 0;
  int pending_count_ = 0;
};

}  // namespace unisum
