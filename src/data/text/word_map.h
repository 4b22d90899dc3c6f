#pragma once

#include <tsl/robin_map.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "data/text_list.h"

namespace unisum {

struct WordHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view word) const {
    return XXH3_64bits(word.data(), word.size());
  }
};

// From texts to numbers, by open addressing. It can be searched by a view.
using WordMap = tsl::robin_map<std::string, std::uint32_t, WordHash, std::equal_to<>,
                               std::allocator<std::pair<std::string, std::uint32_t>>,
                               /*StoreHash=*/true>;

// A word's place in a list, which gains it if it is new. `places` has those of the whole list.
inline std::uint32_t PlaceOf(std::string_view word, TextList& list, WordMap& places) {
  const auto found = places.find(word);
  return found != places.end() ? found->second : places.emplace(word, list.Add(word)).first->second;
}

}  // namespace unisum
