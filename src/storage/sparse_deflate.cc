#include "storage/sparse_deflate.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace unisum {
namespace {

using DoubleBytes = std::array<std::uint8_t, sizeof(double)>;
constexpr std::int64_t kDoubleBytes = sizeof(double);
constexpr int kEndOfBlock = 256;
constexpr int kShortestMatch = 3;
constexpr int kLongestMatch = 258;

struct Code {
  std::uint32_t bits;
  int count;
};

// A Huffman code is sent from its highest bit.
constexpr Code Reversed(std::uint32_t code, int count) {
  std::uint32_t bits = 0;
  for (int i = 0; i < count; ++i) bits |= (code >> i & 1) << (count - 1 - i);
  return {bits, count};
}

// The fixed codes of literals and lengths.
constexpr std::array<Code, 288> kFixedCodes = [] {
  std::array<Code, 288> codes{};
  for (std::uint32_t symbol = 0; symbol < codes.size(); ++symbol) {
    codes[symbol] = symbol < 144   ? Reversed(0x30 + symbol, 8)
                    : symbol < 256 ? Reversed(0x190 + symbol - 144, 9)
                    : symbol < 280 ? Reversed(symbol - 256, 7)
                                   : Reversed(0xC0 + symbol - 280, 8);
  }
  return codes;
}();

// Adler-32 is a = 1 + the sum of the bytes, and b = n + the sum of (n - i) byte_i.
class Adler {
 public:
  explicit Adler(std::int64_t length) : bytes_(length * kDoubleBytes), b_(bytes_) {}

  void Add(double value, std::int64_t position, std::int64_t count) {
    std::int64_t sum = 0;
    std::int64_t moment = 0;
    for (int i = 0; const std::int64_t byte : std::bit_cast<DoubleBytes>(value)) {
      sum += byte;
      moment += i++ * byte;
    }
    const std::int64_t positions = count * position + count * (count - 1) / 2;
    a_ += count * sum;
    b_ += (count * bytes_ - kDoubleBytes * positions) * sum - count * moment;
  }

  std::uint32_t value() const {
    constexpr std::int64_t kModulus = 65521;
    return static_cast<std::uint32_t>(b_ % kModulus << 16 | a_ % kModulus);
  }

 private:
  std::int64_t bytes_;
  std::int64_t a_ = 1;
  std::int64_t b_;
};

}  // namespace

// Eight bytes are always written, of which the whole ones count.
void SparseDeflate::PutBits(std::uint32_t bits, int count) {
  static_assert(std::endian::native == std::endian::little);
  pending_ |= std::uint64_t{bits} << pending_count_;
  pending_count_ += count;
  std::memcpy(&stream_[size_], &pending_, sizeof pending_);
  size_ += pending_count_ / 8;
  pending_ >>= pending_count_ & ~7;
  pending_count_ &= 7;
}

void SparseDeflate::PutSymbol(int symbol) {
  PutBits(kFixedCodes[symbol].bits, kFixedCodes[symbol].count);
}

void SparseDeflate::PutLiterals(double value, int bytes) {
  for (int i = 0; i < bytes; ++i) PutSymbol(std::bit_cast<DoubleBytes>(value)[i]);
}

// One period of the bytes, and then matches at that distance.
void SparseDeflate::PutRun(double fill, std::int64_t count) {
  if (count == 0) return;
  const int period = fill == 0 ? 1 : kDoubleBytes;
  PutLiterals(fill, period);
  for (std::int64_t left = count * kDoubleBytes - period; left > 0;) {
    std::int64_t length = std::min<std::int64_t>(left, kLongestMatch);
    if (left > length && left - length < kShortestMatch) length -= kShortestMatch;
    left -= length;

    // Past the first eight lengths, four symbols share each number of extra bits.
    const auto excess = static_cast<std::uint32_t>(length - kShortestMatch);
    const int extra = std::max(static_cast<int>(std::bit_width(excess)) - 3, 0);
    if (length == kLongestMatch) {
      PutSymbol(285);
    } else {
      PutSymbol(257 + 4 * extra + static_cast<int>(excess >> extra));
      PutBits(excess & ((1U << extra) - 1), extra);
    }
    // The distance 1 has the code 0. The distance 8 has the code 5, and an extra bit.
    PutBits(Reversed(period == 1 ? 0 : 5, 5).bits, 5);
    if (period > 1) PutBits(1, 1);
  }
}

std::span<const std::uint8_t> SparseDeflate::operator()(std::int64_t length, double fill,
                                                        std::span<const Entry> entries) {
  constexpr std::int64_t kCodedEntryBytes = 10;  // About, with the run before it.
  const bool stored = kCodedEntryBytes * std::ssize(entries) > kDoubleBytes * length;
  stream_.resize(2 * kDoubleBytes * (length + 2));  // No code is as long as two bytes.
  size_ = 0;
  PutBits(0x0178, 16);                 // Deflate, with a window of 32 kB.
  PutBits(stored ? 0b001 : 0b011, 3);  // The last block, and its kind.
  if (stored) {
    PadToByte();
    const auto bytes = static_cast<std::uint16_t>(length * kDoubleBytes);
    PutBits(bytes, 16);
    PutBits(static_cast<std::uint16_t>(~bytes), 16);
  }

  Adler adler(length);
  std::int64_t position = 0;
  const auto put = [&](double value, std::int64_t count, bool is_fill) {
    adler.Add(value, position, count);
    position += count;
    if (!stored) return is_fill ? PutRun(value, count) : PutLiterals(value, kDoubleBytes);
    const auto bytes = std::bit_cast<DoubleBytes>(value);
    for (; count > 0; --count, size_ += kDoubleBytes) std::ranges::copy(bytes, &stream_[size_]);
  };
  for (const Entry& entry : entries) {
    if (entry.position > position) put(fill, entry.position - position, /*is_fill=*/true);
    put(entry.value, 1, /*is_fill=*/false);
  }
  put(fill, length - position, /*is_fill=*/true);

  if (!stored) PutSymbol(kEndOfBlock);
  PadToByte();
  for (int shift = 24; shift >= 0; shift -= 8) PutBits(adler.value() >> shift & 255, 8);
  return std::span(stream_).first(size_);
}

}  // namespace unisum
