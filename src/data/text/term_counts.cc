#include "data/text/term_counts.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/all_to_all.h"
#include "support/messages.h"
#include "support/refuse.h"
#include "support/threads.h"

namespace unisum {
namespace {

constexpr int kDocumentBits = 64 - 2 * kWordBits;
// A pair of one document says nothing of others, and most pairs are such.
constexpr std::uint64_t kLeastPairFrequency = 2;

// The sum of two sorted lists of counts.
std::vector<hwy::K64V64> SumOfCounts(std::span<const hwy::K64V64> a,
                                     std::span<const hwy::K64V64> b) {
  std::vector<hwy::K64V64> sum;
  sum.reserve(a.size() + b.size());
  std::size_t i = 0;
  std::size_t j = 0;
  while (i < a.size() && j < b.size()) {
    const std::uint64_t from_a = a[i].key <= b[j].key ? 1 : 0;
    const std::uint64_t from_b = b[j].key <= a[i].key ? 1 : 0;
    sum.push_back(
        {.value = from_a * a[i].value + from_b * b[j].value, .key = std::min(a[i].key, b[j].key)});
    i += from_a;
    j += from_b;
  }
  for (const auto rest : {a.subspan(i), b.subspan(j)})
    sum.insert(sum.end(), rest.begin(), rest.end());
  return sum;
}

void AddCounts(std::vector<hwy::K64V64> more, std::vector<hwy::K64V64>& counts) {
  counts = counts.empty() ? std::move(more) : SumOfCounts(counts, more);
}

template <class Plain>
std::vector<Plain> EndToEnd(Comm& comm, const std::vector<Plain>& own) {
  const Partition parts(FromAllRanks<std::int64_t>(comm, std::ssize(own)));
  std::vector<Plain> all(parts.total());
  AllToAll(
      comm, [&](int /*to*/) { return std::span(own); },
      [&](int from) { return parts.Of(std::span(all), from); });
  return all;
}

}  // namespace

void TermCounts::Add(const Documents& documents, FunctionRef<bool(std::int64_t)> counts) {
  constexpr std::size_t kFewestPending = 1 << 22;
  struct Seen {
    std::uint32_t place = 0;
    std::int32_t document = -1;  // The last that had the word.
  };
  std::vector<Seen> seen(documents.words.size());
  for (std::int32_t at = 0; at < documents.size() && !too_many_words_; ++at) {
    if (!counts(at)) continue;
    ++documents_;
    const Seen* before = nullptr;
    for (const std::uint32_t code : documents[at]) {
      Seen& word = seen[code];
      if (word.document < 0) word.place = Place(documents.words[code]);
      frequencies_[word.place] += std::exchange(word.document, at) != at ? 1 : 0;
      if (before != nullptr)
        pending_.push_back(PairOf(before->place, word.place) << kDocumentBits | pending_documents_);
      before = &word;
    }
    if (++pending_documents_ == 1 << kDocumentBits || pending_.size() >= kFewestPending)
      CountPending();
  }
}

std::uint32_t TermCounts::Place(std::string_view word) {
  too_many_words_ |= words_.size() == kMaxWords && !places_.contains(word);
  if (too_many_words_) return 0;
  const std::uint32_t place = PlaceOf(word, words_, places_);
  frequencies_.resize(words_.size());
  return place;
}

void TermCounts::CountPending() {
  hwy::Sorter()(pending_.data(), pending_.size(), hwy::SortAscending());
  pending_.erase(std::unique(pending_.begin(), pending_.end()), pending_.end());
  PairCounts counts;
  for (const std::uint64_t entry : pending_) {
    const WordPair pair = entry >> kDocumentBits;
    if (counts.empty() || counts.back().key != pair) counts.push_back({.value = 0, .key = pair});
    ++counts.back().value;
  }
  pending_.clear();
  pending_documents_ = 0;
  if (!too_many_pairs_) AddCounts(std::move(counts), pairs_);
  too_many_pairs_ |= std::ssize(pairs_) > kMaxWordPairs;
  if (too_many_pairs_) pairs_ = PairCounts();
}

void TermCounts::Renumber(const WordMap& places) {
  CountPending();
  pending_ = std::vector<std::uint64_t>();
  std::vector<std::uint32_t> place_of(words_.size());
  for (std::int64_t at = 0; at < words_.size(); ++at) place_of[at] = places.at(words_[at]);
  for (hwy::K64V64& count : pairs_)
    count.key = PairOf(place_of[FirstOf(count.key)], place_of[SecondOf(count.key)]);
  hwy::Sorter()(pairs_.data(), pairs_.size(), hwy::SortAscending());
}

void TermCounts::AddWords(const TextList& words, std::span<const std::int64_t> frequencies) {
  for (std::int64_t at = 0; at < words.size(); ++at) {
    const std::uint32_t place = Place(words[at]);
    frequencies_[place] += frequencies[at];
  }
}

TermCounts TermCounts::WordsOfAll(Comm& comm, std::span<const TermCounts> threads) {
  TermCounts all;
  for (const TermCounts& thread : threads) {
    all.AddWords(thread.words_, thread.frequencies_);
    all.documents_ += thread.documents_;
    all.too_many_words_ |= thread.too_many_words_;
  }
  if (comm.size() == 1) return all;
  // One rank after another, so that none holds all the lists at once.
  const std::string own_words = Encode(all.words_);
  const std::vector<std::int64_t> own_frequencies = all.frequencies_;
  for (int rank = 0; rank < comm.size(); ++rank) {
    std::string words = own_words;
    std::vector<std::int64_t> frequencies = own_frequencies;
    BroadcastArray(comm, words, rank);
    BroadcastArray(comm, frequencies, rank);
    if (rank != comm.rank()) all.AddWords(Decode<TextList>(std::move(words)), frequencies);
  }
  all.documents_ = SumOverRanks(comm, all.documents_);
  return all;
}

// Each rank sums the pairs whose first words lie in its part of the list.
TermCounts::PairCounts TermCounts::SummedByOwners(Comm& comm, PairCounts own, std::int64_t words) {
  if (comm.size() == 1) return own;
  const auto start = [&](std::int64_t word) {
    return std::ranges::lower_bound(own, PairOf(word, 0), {}, &hwy::K64V64::key);
  };
  std::vector<std::int64_t> sizes(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    const Range part = Part(words, rank, comm.size());
    sizes[rank] = start(part.end) - start(part.begin);
  }
  const Partition outgoing(sizes);
  const std::vector<std::int64_t> arriving = Transposed(comm, sizes);
  std::vector<PairCounts> incoming(arriving.begin(), arriving.end());
  AllToAll(
      comm, [&](int to) { return outgoing.Of(std::span(own), to); },
      [&](int from) { return std::span(incoming[from]); });
  own = PairCounts();
  for (PairCounts& counts : incoming) AddCounts(std::move(counts), own);
  return own;
}

Vocabulary TermCounts::Agree(Comm& comm, std::span<TermCounts> threads,
                             const std::string& subject) {
  const auto require = [&](bool too_many, std::int64_t limit, const char* things) {
    Refuse(
        OnAnyRank(comm, too_many),
        "{} has more than {} different {}, the limit; take fewer rows, or leave it out of --text",
        subject, limit, things);
  };
  TermCounts all = WordsOfAll(comm, threads);
  require(all.too_many_words_, kMaxWords, "words");

  Vocabulary vocabulary{.documents = all.documents_};
  std::vector<std::string_view> sorted(all.words_.size());
  for (std::int64_t at = 0; at < all.words_.size(); ++at) sorted[at] = all.words_[at];
  std::ranges::sort(sorted);
  for (const std::string_view word : sorted) {
    std::uint32_t& place = all.places_.at(word);
    vocabulary.frequencies.push_back(all.frequencies_[place]);
    place = vocabulary.words.Add(word);
  }

  PairCounts pairs;
  bool too_many = false;
  Together(comm, [&] {
    InParallel(static_cast<int>(threads.size()),
               [&](int thread) { threads[thread].Renumber(all.places_); });
    for (TermCounts& thread : threads) {
      too_many |= thread.too_many_pairs_ || std::ssize(pairs) > kMaxWordPairs;
      if (!too_many) AddCounts(std::move(thread.pairs_), pairs);
      thread = {};
    }
  });
  require(too_many, kMaxWordPairs, "pairs of words");
  pairs = SummedByOwners(comm, std::move(pairs), vocabulary.words.size());
  require(SumOverRanks(comm, std::ssize(pairs)) > kMaxWordPairs, kMaxWordPairs, "pairs of words");

  std::erase_if(pairs, [](const hwy::K64V64& count) { return count.value < kLeastPairFrequency; });
  for (const hwy::K64V64& count : EndToEnd(comm, pairs)) {
    vocabulary.pairs.push_back(count.key);
    vocabulary.frequencies.push_back(static_cast<std::int64_t>(count.value));
  }
  return vocabulary;
}

}  // namespace unisum
