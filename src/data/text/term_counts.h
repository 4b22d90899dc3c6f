// How many documents have each word, and each pair of neighbouring words.
#pragma once

#include <hwy/contrib/sort/vqsort.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "data/text/documents.h"
#include "data/text/vocabulary.h"
#include "data/text/word_map.h"
#include "support/communicator.h"
#include "support/function_ref.h"

namespace unisum {

// Of one thread's documents. Pairs are many and mostly rare, so they are counted by sorting.
class TermCounts {
 public:
  // Takes the documents for which `counts` holds. Past a limit it takes no more memory.
  void Add(const Documents& documents, FunctionRef<bool(std::int64_t)> counts);

  // Collective: all words, and the pairs that recur, however the documents were split. It uses up
  // the counts. Throws InputError about `subject` if they are past a limit.
  static Vocabulary Agree(Comm& comm, std::span<TermCounts> threads, const std::string& subject);

 private:
  using PairCounts = std::vector<hwy::K64V64>;  // Sorted by key, which is a WordPair.

  std::uint32_t Place(std::string_view word);
  void AddWords(const TextList& words, std::span<const std::int64_t> frequencies);
  void CountPending();
  // Gives the pairs the words' places in another list.
  void Renumber(const WordMap& places);

  static TermCounts WordsOfAll(Comm& comm, std::span<const TermCounts> threads);
  static PairCounts SummedByOwners(Comm& comm, PairCounts own, std::int64_t words);

  std::int64_t documents_ = 0;
  TextList words_;
  WordMap places_;
  std::vector<std::int64_t> frequencies_;
  PairCounts pairs_;
  // Pairs that are not yet among those, each with its document's number in the low bits.
  std::vector<std::uint64_t> pending_;
  std::uint64_t pending_documents_ = 0;
  bool too_many_words_ = false;
  bool too_many_pairs_ = false;
};

}  // namespace unisum
