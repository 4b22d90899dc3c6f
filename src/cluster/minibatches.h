#pragma once

#include <cstdint>
#include <vector>

#include "problems/problem.h"
#include "support/random.h"

namespace unisum {

// `size` different rows, drawn uniformly. The same number names the same rows on any cluster.
struct Batch {
  std::int64_t number = 0;
  std::int64_t size = 0;
  bool counts = true;  // Towards the epochs. Set-up and a second look at a batch do not.

  Batch Uncounted() const { return {number, size, false}; }
};

// Finds this rank's rows of a batch.
class BatchSampler {
 public:
  BatchSampler(const Problem& problem, std::uint64_t seed) : problem_(problem), seed_(seed) {}

  // Valid until the next call.
  Rows Draw(Batch batch);
  // The same, but a large batch comes in increasing order, in which its rows are faster to read.
  Rows DrawInOrder(Batch batch);
  // A batch from this rank's rows alone, or all of them if they are fewer.
  Rows DrawOwn(Batch batch, int rank);

 private:
  void Sample(const Draws& draws, std::int64_t first_slot, std::int64_t size, std::int64_t rows,
              const auto& take);
  bool Claim(std::int64_t row);

  const Problem& problem_;
  std::uint64_t seed_;
  std::vector<std::int64_t> claimed_;  // A hash set with open addressing.
  std::vector<Row> mine_;
  std::vector<std::uint64_t> marks_;  // A bit for each of this rank's rows, all 0 between draws.
};

}  // namespace unisum
