// Randomness is a function of (seed, purpose, step, slot). No generator has state, so a run draws
// the same numbers on any number of ranks and a checkpoint has none to save.
#pragma once

#include <Random123/philox.h>

#include <cstdint>
#include <span>
#include <utility>

namespace unisum {

enum class Purpose : std::uint8_t {
  kBatch,
  kRowOrder,
  kHessianSample,
  kSnapshot,
  kPowerStart,
  kOuterBatch,
  kFirstWeights,
  kOwnBatch,
  kFolds,
};

class Draws {
 public:
  Draws(std::uint64_t seed, Purpose purpose, std::int64_t step)
      : key_{{seed}},
        step_(static_cast<std::uint64_t>(step) << 8 | static_cast<std::uint64_t>(purpose)) {}

  std::uint64_t Bits(std::int64_t slot) const {
    return r123::Philox2x64()({{step_, static_cast<std::uint64_t>(slot)}}, key_)[0];
  }

  // In [0, 1).
  double Uniform(std::int64_t slot) const {
    return static_cast<double>(Bits(slot) >> 11) * 0x1p-53;
  }

  // In [0, bound).
  std::int64_t Below(std::int64_t bound, std::int64_t slot) const {
    return static_cast<std::int64_t>(static_cast<__uint128_t>(Bits(slot)) * bound >> 64);
  }

  // Fisher and Yates, with the slots from `first_slot` on.
  template <class T>
  void Shuffle(std::span<T> items, std::int64_t first_slot) const {
    for (std::int64_t i = 1; i < std::ssize(items); ++i) {
      std::swap(items[i], items[Below(i + 1, first_slot + i)]);
    }
  }

 private:
  r123::Philox2x64::key_type key_;
  std::uint64_t step_;
};

// For a draw on every row, where Philox would cost as much as a short row's products: SplitMix64
// (Steele, Lea and Flood, "Fast splittable pseudorandom number generators").
class QuickDraws {
 public:
  QuickDraws(const Draws& draws, std::int64_t stream) : start_(draws.Bits(stream)) {}

  // In [-1, 1).
  double Signed(std::int64_t slot) const {
    std::uint64_t bits = start_ + static_cast<std::uint64_t>(slot) * 0x9E3779B97F4A7C15;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
    return static_cast<double>(static_cast<std::int64_t>(bits) >> 11) * 0x1p-52;
  }

 private:
  std::uint64_t start_;
};

}  // namespace unisum
