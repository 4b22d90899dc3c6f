// Any bytes give words that are sound UTF-8, within the limit, and in lower case.
#include "data/io/encoding.h"
#include "data/text/tokeniser.h"
#include "sound_shard.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace unisum;
  Documents documents;
  Tokeniser tokeniser;
  tokeniser.Start(documents);
  tokeniser.Add(AsUtf8({data, size}));
  for (const std::uint32_t code : documents[0]) Demand(code < documents.words.size());
  for (std::int64_t code = 0; code < documents.words.size(); ++code) {
    const std::string_view word = documents.words[code];
    Demand(!word.empty() && word.size() <= Tokeniser::kLongestWord && IsUtf8(word));
    Demand(word.find_first_of(" \nABCXYZ") == std::string_view::npos);
  }
  return 0;
}
