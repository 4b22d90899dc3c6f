#include "keys/key_directory.h"

namespace unisum {

// Fibonacci hashing spreads consecutive blocks evenly.
int KeyDirectory::HomeOfBlock(std::int64_t block, int homes) {
  const std::uint64_t hash = static_cast<std::uint64_t>(block) * 0x9E3779B97F4A7C15 >> 32;
  return static_cast<int>(hash * homes >> 32);
}

KeyDirectory::KeyDirectory(Comm& comm, int homes, Keys keys, std::int64_t limit) : comm_(comm) {
  std::vector<std::int64_t> sizes(comm.size());
  for (std::int64_t first = 0, end = 0; first < std::ssize(keys); first = end) {
    const std::int64_t block = keys[first] / kKeysPerBlock;
    while (end < std::ssize(keys) && keys[end] / kKeysPerBlock == block) ++end;
    const int home = HomeOfBlock(block, homes);
    runs_.push_back({first, end - first, sizes[home], home});
    sizes[home] += end - first;
  }
  departures_ = Partition(sizes);
  arrivals_ = Partition(Transposed(comm, sizes));
  arrived_ = Submit(keys);
  slots_ = KeySlots(arrived_, limit);
}

}  // namespace unisum
