#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace unisum {

// Many short texts in two arrays.
class TextList {
 public:
  std::int64_t size() const { return std::ssize(ends_); }
  bool empty() const { return ends_.empty(); }
  std::int64_t bytes() const {
    return std::ssize(bytes_) + size() * std::int64_t{sizeof(ends_[0])};
  }
  // Valid until the next change.
  std::string_view operator[](std::int64_t at) const {
    const std::size_t begin = at == 0 ? 0 : ends_[at - 1];
    return {bytes_.data() + begin, ends_[at] - begin};
  }

  // Returns its place.
  std::uint32_t Add(std::string_view text) {
    bytes_ += text;
    ends_.push_back(bytes_.size());
    return static_cast<std::uint32_t>(ends_.size() - 1);
  }
  void Clear() {
    bytes_.clear();
    ends_.clear();
  }

  bool operator==(const TextList&) const = default;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes_& ends_; }

 private:
  std::string bytes_;
  std::vector<std::size_t> ends_;
};

}  // namespace unisum
