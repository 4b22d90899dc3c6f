#include "data/text/tf_idf.h"

#include <bit>
#include <cmath>
#include <utility>

namespace unisum {

TfIdf::TfIdf(const Vocabulary& vocabulary)
    : pairs_(std::bit_ceil(2 * vocabulary.pairs.size() + 2)),
      shift_(64 - std::countr_zero(pairs_.size())),
      idf_(vocabulary.terms()) {
  words_.reserve(vocabulary.words.size());
  std::uint32_t term = 0;
  for (; term < vocabulary.words.size(); ++term) words_.emplace(vocabulary.words[term], term);
  for (const WordPair pair : vocabulary.pairs) SlotOf(pair) = {pair, term++};
  for (std::int64_t at = 0; at < vocabulary.terms(); ++at) idf_[at] = vocabulary.Idf(at);
}

TfIdf::Slot& TfIdf::SlotOf(WordPair pair) const {
  std::size_t at = HomeOf(pair);
  while (pairs_[at].term != 0 && pairs_[at].pair != pair) at = (at + 1) & (pairs_.size() - 1);
  return pairs_[at];
}

std::vector<std::uint32_t> TfIdf::TermsOf(const TextList& words) const {
  std::vector<std::uint32_t> terms(words.size(), kUnknown);
  for (std::int64_t at = 0; at < words.size(); ++at) {
    if (const auto found = words_.find(words[at]); found != words_.end()) terms[at] = found->second;
  }
  return terms;
}

std::int64_t TfIdf::Write(std::span<const std::uint32_t> document,
                          std::span<const std::uint32_t> term_of, const hwy::Sorter& sort,
                          std::uint32_t* terms, double* values) const {
  const auto pair_at = [&](std::size_t at) {
    return PairOf(term_of[document[at - 1]], term_of[document[at]]);
  };
  constexpr std::size_t kAhead = 16;
  std::int64_t count = 0;
  std::uint32_t word = kUnknown;
  for (std::size_t at = 0; at < document.size(); ++at) {
    if (at + kAhead < document.size()) __builtin_prefetch(&pairs_[HomeOf(pair_at(at + kAhead))]);
    const std::uint32_t before = std::exchange(word, term_of[document[at]]);
    if (word == kUnknown) continue;
    terms[count++] = word;
    if (before == kUnknown) continue;
    terms[count] = SlotOf(PairOf(before, word)).term;
    __builtin_prefetch(&idf_[terms[count]]);
    count += terms[count] != 0 ? 1 : 0;
  }
  sort(terms, count, hwy::SortAscending());

  std::int64_t distinct = 0;
  double square = 0;
  for (std::int64_t at = 0; at < count; ++distinct) {
    const std::int64_t first = at;
    while (at < count && terms[at] == terms[first]) ++at;
    terms[distinct] = terms[first];
    values[distinct] = static_cast<double>(at - first) * idf_[terms[distinct]];
    square += values[distinct] * values[distinct];
  }
  const double scale = 1 / std::sqrt(square);
  for (std::int64_t at = 0; at < distinct; ++at) values[at] *= scale;
  return distinct;
}

}  // namespace unisum
