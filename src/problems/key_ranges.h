#pragma once

#include <algorithm>

#include "problems/problem.h"

namespace unisum {

// Which server holds which key. The penalised keys are cut into short ranges, dealt out in turn, so
// that the load is even however the busy keys are bunched. The first server holds the free keys
// too.
class KeyRanges {
 public:
  KeyRanges(const Shape& whole, int servers)
      : whole_(whole),
        servers_(servers),
        length_(std::clamp<std::int64_t>(whole.penalised_keys / (64 * servers), 1, 8)) {}

  const Shape& whole() const { return whole_; }
  int servers() const { return servers_; }

  // Of a penalised key.
  int Owner(std::int64_t key) const { return static_cast<int>(key / length_ % servers_); }
  std::int64_t Place(std::int64_t key) const {
    return key / (length_ * servers_) * length_ + key % length_;
  }
  std::int64_t Key(int server, std::int64_t place) const {
    return (place / length_ * servers_ + server) * length_ + place % length_;
  }

  Shape SliceOf(int server) const {
    const std::int64_t round = length_ * servers_;
    const std::int64_t keys =
        whole_.penalised_keys / round * length_ +
        std::clamp<std::int64_t>(whole_.penalised_keys % round - server * length_, 0, length_);
    return {keys + (server == 0 ? whole_.keys - whole_.penalised_keys : 0), whole_.width, keys};
  }

 private:
  Shape whole_;
  int servers_;
  std::int64_t length_;
};

}  // namespace unisum
