#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "data/formats/row_source.h"
#include "support/communicator.h"
#include "support/pages.h"

namespace unisum {

// Labelled rows in one run of bytes, to be sent or kept.
class ParsedBlock {
 public:
  // All that a receiver needs in order to make room.
  struct Header {
    std::int64_t rows = 0;
    std::int64_t columns = 0;
    std::int64_t entries = 0;
    double scale = 1;
    ValueType type = ValueType::kDouble;
    bool sparse = false;
    AttributeSet has;
  };

  ParsedBlock() = default;
  // Room for a block that is yet to be received.
  ParsedBlock(const Header& header, Arena& arena);
  // A copy of the chosen rows, with values of `type`: the block's own, or a narrower one.
  ParsedBlock(const RowBlock& block, Rows chosen, ValueType type, Arena& arena);

  const Header& header() const { return header_; }
  Bytes bytes() const;
  RowBlock block() const;

 private:
  template <class T>
  T* At(std::size_t offset) const {
    return reinterpret_cast<T*>(memory_.get() + offset);
  }

  Header header_;
  std::shared_ptr<std::byte> memory_;
};

}  // namespace unisum
