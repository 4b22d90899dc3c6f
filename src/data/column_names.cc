#include "data/column_names.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/locale/encoding_utf.hpp>
#include <clocale>
#include <cwctype>
#include <unordered_map>
#include <unordered_set>

#include "data/io/encoding.h"
#include "unisum/errors.h"

namespace unisum {

std::string LowerCase(std::string_view text) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode != nullptr && !IsAscii(text) && IsUtf8(text)) {
    std::wstring wide = boost::locale::conv::utf_to_utf<wchar_t>(std::string(text));
    for (wchar_t& c : wide) c = static_cast<wchar_t>(towlower_l(c, unicode));
    return boost::locale::conv::utf_to_utf<char>(wide);
  }
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string Loosely(std::string_view name) {
  if (name.ends_with('.')) name.remove_suffix(1);
  return LowerCase(Composed(name));
}

std::string NearTwins(std::span<const std::string> names) {
  constexpr std::size_t kMostShown = 6;
  std::unordered_set<std::string> seen;
  const auto repeat = std::ranges::find_if(
      names, [&](const std::string& name) { return !seen.insert(Loosely(name)).second; });
  if (repeat == names.end()) return "";
  const std::string loose = Loosely(*repeat);
  std::vector<std::string> twins;
  for (const std::string& name : names) {
    if (twins.size() < kMostShown && Loosely(name) == loose) twins.push_back(Shown(name));
  }
  return fmt::format("{} and {}", fmt::join(twins.begin(), twins.end() - 1, ", "), twins.back());
}

bool IsOneLine(std::string_view name) {
  return std::ranges::none_of(name, [](unsigned char byte) { return std::iscntrl(byte) != 0; });
}

std::vector<std::string> ItemsOf(std::string_view list) {
  std::vector<std::string> items;
  for (std::size_t begin = 0; begin < list.size();) {
    std::string_view item = list.substr(begin, list.find(',', begin) - begin);
    begin += item.size() + 1;
    item.remove_prefix(std::min(item.find_first_not_of(' '), item.size()));
    if (!item.empty()) items.emplace_back(item.substr(0, item.find_last_not_of(' ') + 1));
  }
  return items;
}

std::string Listed(std::span<const std::string> items, std::size_t most) {
  const std::size_t shown = std::min(items.size(), most);
  return fmt::format("{}{}", fmt::join(items.first(shown), ", "),
                     shown < items.size() ? fmt::format(" and {} more", items.size() - shown) : "");
}

std::string Shown(std::string_view text) {
  constexpr std::size_t kLongest = 40;
  std::string shown = AsUtf8(text);
  if (shown.size() > kLongest) {
    std::size_t end = kLongest;
    while ((shown[end] & 0xC0) == 0x80) --end;  // Not inside a character.
    shown.replace(end, std::string::npos, "...");
  }
  for (char& c : shown) c = static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return "'" + shown + "'";
}

std::string InQuotes(std::string_view text) {
  std::string cell = "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

std::vector<std::int64_t> PairByName(std::span<const std::string> columns,
                                     std::span<const std::string> features) {
  std::vector<std::int64_t> feature_of(columns.size(), kNoFeature);
  std::vector<bool> found(features.size());
  const auto pair_up = [&](auto key) {
    std::unordered_multimap<std::string, std::size_t> unpaired;
    for (std::size_t column = 0; column < columns.size(); ++column) {
      if (feature_of[column] == kNoFeature) unpaired.emplace(key(columns[column]), column);
    }
    for (std::int64_t feature = 0; feature < std::ssize(features); ++feature) {
      const std::string name = key(features[feature]);
      if (found[feature] || unpaired.count(name) != 1) continue;
      feature_of[unpaired.extract(name).mapped()] = feature;
      found[feature] = true;
    }
  };
  pair_up([](const std::string& name) { return name; });
  pair_up([](const std::string& name) { return LowerCase(Composed(name)); });
  return feature_of;
}

std::vector<std::int64_t> MatchByName(std::span<const std::string> columns,
                                      std::span<const std::string> features,
                                      const std::string& path, std::vector<std::string>& notices) {
  std::vector<std::int64_t> feature_of = PairByName(columns, features);
  std::vector<bool> found(features.size());
  for (const std::int64_t feature : feature_of) {
    if (feature != kNoFeature) found[feature] = true;
  }
  if (const auto absent = std::find(found.begin(), found.end(), false); absent != found.end()) {
    throw InputError(fmt::format("{}: there is no column {}, which the training data had", path,
                                 Shown(features[absent - found.begin()])));
  }
  if (const auto extra = std::ranges::find(feature_of, kNoFeature); extra != feature_of.end()) {
    const std::size_t others = columns.size() - features.size() - 1;
    notices.push_back(fmt::format("{}: left out column {}{}, which the training data did not have",
                                  path, Shown(columns[extra - feature_of.begin()]),
                                  others > 0 ? fmt::format(" and {} more", others) : ""));
  }
  return feature_of;
}

}  // namespace unisum
