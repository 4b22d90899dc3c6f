#include "data/text/tokeniser.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

namespace unisum {
namespace {

constexpr std::ptrdiff_t kShortWord = sizeof(std::uint64_t);
constexpr int kRecentBits = 14;

// In lower case, and 0 for ASCII that parts words. Other bytes stay as they are.
constexpr std::array<char, 256> kFolded = [] {
  std::array<char, 256> table{};
  for (int byte = 0; byte < 256; ++byte) {
    const int lower = byte | 0x20;
    if (byte >= 0x80 || byte == '_' || (byte >= '0' && byte <= '9'))
      table[byte] = static_cast<char>(byte);
    else if (lower >= 'a' && lower <= 'z')
      table[byte] = static_cast<char>(lower);
  }
  return table;
}();

enum class Glyph : std::uint8_t { kGap, kLetter, kLoneLetter, kMark };

bool IsWrittenWithoutSpaces(std::int32_t point) {
  constexpr auto kBlocks = std::to_array<std::array<std::int32_t, 2>>({
      {0x0E00, 0x0EFF},    // Thai and Lao
      {0x1000, 0x109F},    // Myanmar
      {0x1780, 0x17FF},    // Khmer
      {0x3005, 0x30FF},    // Kana
      {0x3400, 0x9FFF},    // Han
      {0xF900, 0xFAFF},    // Han
      {0x20000, 0x3FFFF},  // Han
  });
  return std::ranges::any_of(kBlocks,
                             [=](auto block) { return point >= block[0] && point <= block[1]; });
}

Glyph GlyphOf(std::int32_t point) {
  const utf8proc_category_t category = utf8proc_category(point);
  if (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ME) return Glyph::kMark;
  // Letters, marks, numbers and connectors lie together.
  if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_PC) return Glyph::kGap;
  return IsWrittenWithoutSpaces(point) ? Glyph::kLoneLetter : Glyph::kLetter;
}

const std::uint8_t* Unsigned(const char* text) {
  return reinterpret_cast<const std::uint8_t*>(text);
}

std::string Mapped(std::string_view text, unsigned options) {
  std::uint8_t* bytes = nullptr;
  const std::ptrdiff_t size = utf8proc_map(Unsigned(text.data()), std::ssize(text), &bytes,
                                           static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> owner(bytes, std::free);
  if (size == UTF8PROC_ERROR_NOMEM) throw std::bad_alloc();
  return size > 0 ? std::string(bytes, bytes + size) : "";
}

// A compatibility form may have capitals, as "MHz" has, so it is taken before the case is folded.
std::string Normalised(std::string_view text) {
  return Mapped(Mapped(text, UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_IGNORE),
                UTF8PROC_COMPOSE | UTF8PROC_STABLE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD);
}

// Sorting marks takes quadratic time, so only as many stay in a row as the Stream-Safe Text Format
// of Unicode allows.
std::string WithFewMarks(std::string_view text) {
  constexpr int kMostMarks = 30;
  std::string kept;
  int marks = 0;
  while (!text.empty()) {
    std::int32_t point = 0;
    const std::ptrdiff_t size = std::max<std::ptrdiff_t>(
        utf8proc_iterate(Unsigned(text.data()), std::ssize(text), &point), 1);
    const utf8proc_property_t& property = *utf8proc_get_property(point);
    // The half-width voicing signs become marks, and what is ignorable does not end a row of them.
    const bool is_mark = GlyphOf(point) == Glyph::kMark || point == 0xFF9E || point == 0xFF9F;
    marks = is_mark ? marks + 1 : property.ignorable != 0 ? marks : 0;
    if (marks <= kMostMarks) kept += text.substr(0, size);
    text.remove_prefix(size);
  }
  return kept;
}

}  // namespace

void Tokeniser::Start(Documents& documents) {
  documents_ = &documents;
  documents.Clear();
  places_.clear();
  recent_.assign(std::size_t{1} << kRecentBits, {});
}

void Tokeniser::Add(std::string_view text) {
  folded_.assign(text.size() + kShortWord, '\0');
  std::ranges::transform(text, folded_.begin(), [](unsigned char byte) { return kFolded[byte]; });
  for (const char *at = folded_.c_str(), *end = at + text.size(); at < end; ++at) {
    const char* const first = at;
    unsigned bits = 0;
    for (; *at != '\0'; ++at) bits |= static_cast<unsigned char>(*at);
    if (bits >= 0x80) [[unlikely]] {
      AddUnicode({first, at});
    } else if (at - first > kShortWord) {
      AddWord({first, at});
    } else if (at - first >= 2) {
      AddShortWord({first, at});
    }
  }
  documents_->starts.push_back(std::ssize(documents_->codes));
}

void Tokeniser::AddShortWord(std::string_view word) {
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t letters = 0;
  std::memcpy(&letters, word.data(), kShortWord);
  letters &= UINT64_MAX >> 8 * (kShortWord - word.size());
  Recent& recent = recent_[letters * 0x9E3779B97F4A7C15 >> (64 - kRecentBits)];
  if (recent.letters != letters) recent = {letters, PlaceOf(word, documents_->words, places_)};
  documents_->codes.push_back(recent.code);
}

void Tokeniser::AddUnicode(std::string_view run) {
  const std::string text = Normalised(WithFewMarks(run));
  std::size_t first = 0;
  Glyph kind = Glyph::kGap;  // Of the word so far.
  int length = 0;
  const auto end_word = [&](std::size_t end) {
    if (kind == Glyph::kLoneLetter || (kind == Glyph::kLetter && length >= 2))
      AddWord(std::string_view(text).substr(first, end - first));
  };
  for (std::size_t at = 0; at < text.size(); ++length) {
    std::int32_t point = 0;
    const std::ptrdiff_t size = utf8proc_iterate(
        Unsigned(&text[at]), static_cast<std::ptrdiff_t>(text.size() - at), &point);
    const Glyph glyph = GlyphOf(point);
    if (glyph != Glyph::kMark && (glyph != kind || glyph == Glyph::kLoneLetter)) {
      end_word(at);
      first = at;
      kind = glyph;
      length = 0;
    }
    at += size;
  }
  end_word(text.size());
}

void Tokeniser::AddWord(std::string_view word) {
  if (word.size() <= kLongestWord)
    documents_->codes.push_back(PlaceOf(word, documents_->words, places_));
}

}  // namespace unisum
