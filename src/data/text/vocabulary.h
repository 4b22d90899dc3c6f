#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "data/input_limits.h"
#include "data/text_list.h"

namespace unisum {

// Two neighbouring words, by their places in a list.
using WordPair = std::uint64_t;
inline WordPair PairOf(std::uint64_t first, std::uint64_t second) {
  return first << kWordBits | second;
}
inline std::int64_t FirstOf(WordPair pair) { return static_cast<std::int64_t>(pair >> kWordBits); }
inline std::int64_t SecondOf(WordPair pair) { return static_cast<std::int64_t>(pair % kMaxWords); }

// The terms of a column of free text: its words, and then its pairs. Each is a feature.
struct Vocabulary {
  TextList words;                         // Sorted.
  std::vector<WordPair> pairs;            // Sorted.
  std::vector<std::int64_t> frequencies;  // By term: how many documents have it.
  std::int64_t documents = 0;

  std::int64_t terms() const { return std::ssize(frequencies); }
  std::string Term(std::int64_t term) const {
    if (term < words.size()) return std::string(words[term]);
    const WordPair pair = pairs[term - words.size()];
    return Term(FirstOf(pair)) + ' ' + Term(SecondOf(pair));
  }
  // The inverse document frequency, as if one more document had every term.
  double Idf(std::int64_t term) const {
    return 1 + std::log((1 + static_cast<double>(documents)) /
                        (1 + static_cast<double>(frequencies[term])));
  }

  bool operator==(const Vocabulary&) const = default;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& words& pairs& frequencies& documents;
  }
};

}  // namespace unisum
