#include "data/text/tf_idf.h"

#include <cmath>
#include <utility>

namespace unisum {

TfIdf::TfIdf(const Vocabulary& vocabulary) : idf_(vocabulary.terms()) {
  words_.reserve(vocabulary.words.size());
  pairs_.reserve(vocabulary.pairs.size());
  std::uint32_t term = 0;
  for (; term < vocabulary.words.size(); ++term) words_.emplace(vocabulary.words[term], term);
  for (const WordPair pair : vocabulary.pairs) pairs_.emplace(pair, term++);
  for (std::int64_t at = 0; at < vocabulary.terms(); ++at) idf_[at] = vocabulary.Idf(at);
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
  std::int64_t count = 0;
  std::uint32_t word = kUnknown;
  for (const std::uint32_t code : document) {
    const std::uint32_t before = std::exchange(word, term_of[code]);
    if (word == kUnknown) continue;
    terms[count++] = word;
    if (before == kUnknown) continue;
    if (const auto pair = pairs_.find(PairOf(before, word)); pair != pairs_.end())
      terms[count++] = pair->second;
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
