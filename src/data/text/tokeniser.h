#pragma once

#include <string>
#include <string_view>

#include "data/text/documents.h"
#include "data/text/word_map.h"

namespace unisum {

// A word is a run of two or more letters, digits and underscores, with their marks, in Unicode's
// compatibility form and without letter case (NFKC_Casefold). In scripts that have no spaces, such
// as Chinese and Thai, each letter is a word.
class Tokeniser {
 public:
  // Anything longer is encoded data, and is passed over.
  static constexpr std::size_t kLongestWord = 100;

  // Empties the documents, which Add then fills.
  void Start(Documents& documents);
  // Takes UTF-8.
  void Add(std::string_view text);

 private:
  // Of at most eight letters, after which as many bytes can be read.
  void AddShortWord(std::string_view word);
  void AddUnicode(std::string_view run);
  void AddWord(std::string_view word);

  Documents* documents_ = nullptr;
  WordMap places_;
  // Most words are short and common, so this cache by their letters spares most searches.
  struct Recent {
    std::uint64_t letters = 0;
    std::uint32_t code = 0;
  };
  std::vector<Recent> recent_;
  std::string folded_;
};

}  // namespace unisum
