#pragma once

#include <hwy/contrib/sort/vqsort.h>

#include <cstdint>
#include <span>
#include <vector>

#include "data/text/documents.h"
#include "data/text/vocabulary.h"
#include "data/text/word_map.h"
#include "support/pages.h"

namespace unisum {

// A document as a vector of length 1, in proportion to each term's count times its idf.
class TfIdf {
 public:
  explicit TfIdf(const Vocabulary& vocabulary);

  // The term of each word, which Write needs.
  std::vector<std::uint32_t> TermsOf(const TextList& words) const;

  // Writes the terms, rising, and their values, and returns how many there are. Both need room for
  // two for each word.
  std::int64_t Write(std::span<const std::uint32_t> document,
                     std::span<const std::uint32_t> term_of, const hwy::Sorter& sort,
                     std::uint32_t* terms, double* values) const;

 private:
  static constexpr std::uint32_t kUnknown = UINT32_MAX;

  // The pairs far outgrow the cache, so they have a table in which a slot can be fetched ahead. It
  // is at most half full, and is probed linearly.
  struct Slot {
    WordPair pair;
    std::uint32_t term;  // 0, which is a word's, if the slot is free.
  };
  std::size_t HomeOf(WordPair pair) const { return pair * 0x9E3779B97F4A7C15 >> shift_; }
  Slot& SlotOf(WordPair pair) const;

  WordMap words_;
  Pages<Slot> pairs_;
  int shift_;
  std::vector<double> idf_;
};

}  // namespace unisum
